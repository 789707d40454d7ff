"""Source studies: magnitudes, mechanisms and waveform depths."""
