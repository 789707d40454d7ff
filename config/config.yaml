# The demo. Its input is SIMULATED: no event or station here is real.
title: Simulated Iran (not real data)
results: ../results
simulation: {folder: ../results/simulated, events: 1500, seed: 1}

bulletins:
  - {name: temporary, path: ../results/simulated/temporary.out}
  - {name: insn, path: ../results/simulated/insn.out}
  - {name: irsc, path: ../results/simulated/irsc.out}
  - name: isc
    path: ../results/simulated/isc.isf
    stations: [../results/simulated/international-stations.csv]
  - {name: teleseisms, path: ../results/simulated/thrust.csv}
stations: [../results/simulated/STATION0.HYP]
reference_events: ../results/simulated/reference-events.csv

sources:  # a thrust at 14 km, which its catalogue puts at 41 km
  - name: thrust
    method: teleseismic
    time: "2002-06-01T03:00:07"
    waveforms: ../results/simulated/thrust.mseed
    responses: ../results/simulated/thrust.xml

report:
  periods: [2013]
  sections:
    - {name: Across the Zagros, start: [27.0, 50.3], end: [31.0, 54.5], width_km: 200}
