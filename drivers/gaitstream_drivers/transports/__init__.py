"""The ways that bytes reach a driver."""
