"""Depths and their uncertainties, with default settings. Parkfield's are in `earth_accuracy`.

`slab` takes about five minutes. Its seeds follow the eight on which the method was designed.
"""

import sys

import pandas as pd

from benchmarks.printing import show
from evaluation import depths


def isc():
    for with_origins in (False, True):
        print(f" with the agencies' origins: {with_origins}")
        show(depths.isc_figures(with_origins))


def slab(seeds=range(8, 20)):
    events = pd.concat(map(depths.in_slab, seeds))
    for by in ("method", "depth_basis", "zone", "reported", "seed"):
        print(depths.summary(events, by).round(2).to_string())


CASES = {
    "isc": isc,
    "calaveras": lambda: print(depths.calaveras_in_hypodds_crust().round(2).to_string()),
    "slab": slab,
}

if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        print(case)
        CASES[case]()
