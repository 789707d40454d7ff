"""Accuracy in the 3-D Earth, with default settings, beside that with `earth: false`.

`simulated` takes about ten minutes. Its seeds follow the twelve on which the method was designed.
"""

import sys

import pandas as pd

from benchmarks.printing import show
from evaluation import alborz, earths, parkfield
from evaluation.clusters import fin_left_behind


def parkfield_cases():
    for earth in (True, False):
        for beyond_km in (0, 20, 50):
            print(f" earth {earth}, stations beyond {beyond_km} km")
            show(parkfield.from_picks(beyond_km, earth))


def simulated(seeds=range(12, 24), under=None):
    events = pd.concat(
        earths.beside_truth(scale, seed, under) for seed in seeds for scale in earths.SCALES
    )
    for by in (["earth"], ["earth", "scale"], ["earth", "method"], ["earth", "scale", "method"]):
        print(earths.summary(events, by).round(2).to_string())
    for earth, some in events.groupby("earth"):
        holds = earths.true_gt5_clusters(some)
        print(f" earth {earth}: most GT5 events are true in {holds.sum()} of {len(holds)} clusters")


CASES = {
    "parkfield": parkfield_cases,
    "fin": lambda: show(fin_left_behind()),
    "alborz": lambda: show(alborz.withheld_readings()),
    "simulated": simulated,
}

if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        print(case)
        CASES[case]()
