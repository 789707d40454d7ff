"""Accuracy of cluster relocation and calibration, with default settings."""

import sys

from benchmarks.printing import show
from evaluation import nevada
from evaluation.clusters import (
    automatic,
    calaveras,
    fin_by_agency,
    hukkakero,
    large,
    parkfield_correlated,
    split_halves,
    wells,
    wells_by_references,
    wells_in_its_crust,
)


def whole_catalogue(name):
    catalogue, solved = automatic(name)
    clusters = solved.clusters
    return {
        "events": len(catalogue),
        "clusters": len(clusters),
        "calibrated": int(clusters["calibration"].notna().sum()),
        "in_clusters": int(catalogue["cluster"].notna().sum()),
        "gt5": int((catalogue["gt_km"] <= 5).sum()),
        "median_semi_major_km": catalogue["semi_major_km"][catalogue["gt_km"].notna()].median(),
        "checked_clusters": int(clusters["split_half_coverage"].notna().sum()),
        "split_half_coverage": clusters["split_half_coverage"].mean(),
    }


CASES = {
    "wells": wells,
    "wells-1d": wells_in_its_crust,
    "wells-halves": lambda: split_halves("wells"),
    "alaska-halves": lambda: split_halves("alaska"),
    "wells-references": wells_by_references,
    "fin": fin_by_agency,
    "nevada-single": nevada.single_events,
    "nevada": nevada.by_references,
    "nevada-spoiled": lambda: nevada.by_references(nevada.SPOILED_PICKS),
    "large": large,
    "hukkakero": hukkakero,
    "hukkakero-three": lambda: hukkakero(3),
    "calaveras": calaveras,
    "parkfield-correlated": parkfield_correlated,
    "bushehr": lambda: whole_catalogue("bushehr"),
    "alborz": lambda: whole_catalogue("alborz"),
}


if __name__ == "__main__":
    for case in sys.argv[1:] or CASES:
        print(case)
        show(CASES[case]())
