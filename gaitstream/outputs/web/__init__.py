"""The dashboard, and the HTTP server that also answers for metrics and health."""
