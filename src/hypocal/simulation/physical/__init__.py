"""Bulletins from an Earth with three-dimensional speeds, whose times owe nothing to our model."""
