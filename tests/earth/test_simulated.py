"""Against a truth whose times come from an eikonal solver. The benchmark has many more Earths."""

import pandas as pd

from evaluation import earths


def test_the_earth_sharpens_the_locations_and_its_ellipses_hold():
    events = pd.concat([earths.beside_truth("local", 3), earths.beside_truth("regional", 8)])
    found = earths.summary(events, ["scale", "earth"])
    for scale in earths.SCALES:
        solved, layered = found.loc[scale, True], found.loc[scale, False]
        assert solved["median_km"] <= 0.7 * layered["median_km"]
        assert solved["median_semi_major_km"] < layered["median_semi_major_km"]
        assert solved["coverage"] >= 0.8
    assert earths.true_gt5_clusters(events[events["earth"]]).all()
