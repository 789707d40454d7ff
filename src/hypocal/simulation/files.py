"""The names of a simulated study's files, and its config."""

BULLETINS = {  # name: file and format
    "temporary": ("temporary.out", "nordic"),
    "insn": ("insn.out", "nordic"),
    "irsc": ("irsc.out", "nordic"),
    "isc": ("isc.isf", "isf"),
}
FILES = (
    *(file for file, _ in BULLETINS.values()),
    "STATION0.HYP",
    "international-stations.csv",
    "reference-events.csv",
    "truth.csv",
)
WAVEFORM_FILES = ("thrust.csv", "thrust.mseed", "thrust.xml")  # of the demo alone

CONFIG = """\
# Paths start at this file's folder. Only `bulletins` is required.
# Every file named here is SIMULATED: replace them with your own.
title: Simulated Iran (not real data)
results: results

bulletins:  # earlier entries win where two report one pick
  - name: temporary
    path: {folder}temporary.out  # a file, folder, archive or glob; the format is detected
  - {{name: insn, path: {folder}insn.out}}
  - {{name: irsc, path: {folder}irsc.out}}
  - name: isc
    path: {folder}isc.isf
    stations: [{folder}international-stations.csv]  # searched first, for this bulletin only
stations: [{folder}STATION0.HYP]  # for every bulletin; earlier files win

reference_events: {folder}reference-events.csv  # optional: locations known independently
# crust: insn-routine  # optional: a file or a built-in name; ak135 otherwise

clusters:
  automatic: true
  # named:
  #   - {{name: fin, latitude: 27.6, longitude: 56.1, radius_km: 60}}
"""

PHYSICAL_FILES = (
    "network.out",
    "stations.csv",
    "reference-events.csv",
    "true-earth.csv",
    "truth.csv",
)
PHYSICAL_CONFIG = """\
# Every file named here is SIMULATED.
title: Simulated {scale} Earth, seed {seed} (not real data)
results: results
bulletins:
  - {{name: network, path: network.out}}
stations: [stations.csv]
"""
PHYSICAL_REFERENCES = "reference_events: reference-events.csv\n"
