"""`gaitstream report`: from inputs to one HTML page and a table of strides. docs/report.md describes both."""
