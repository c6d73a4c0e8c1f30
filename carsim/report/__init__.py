"""Figures, tables and the HTML page for a stored study."""
