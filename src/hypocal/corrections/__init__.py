"""Path anomalies carried from the calibrated clusters to all other events."""
