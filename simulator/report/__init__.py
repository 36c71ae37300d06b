"""report.html: one file that works offline, and the same figures for Python."""
