"""Measures of catalogues."""
