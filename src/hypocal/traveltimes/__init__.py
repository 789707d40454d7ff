"""The forward model: ak135 tables, layered crusts and corrections."""
