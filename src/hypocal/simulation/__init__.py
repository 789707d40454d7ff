"""Bulletins with known truth."""
