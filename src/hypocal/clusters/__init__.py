"""Cluster selection, hypocentroidal decomposition and calibration."""
