"""Readers and writers, one module a format, with detection by content."""
