import numpy as np
import pandas as pd
import pytest

import hypocal
from evaluation import making as m
from hypocal.report.statistics_page import mislocation_table
from hypocal.tables import frame


def test_mislocation_measures_a_known_shift_against_gt5_events_only():
    places = np.random.default_rng(0).normal(0, 5, (12, 2))
    catalogue = frame("catalogue", m.quakes(places)).assign(
        gt_km=[2.0] * 11 + [9.0], is_reference=[True] + [False] * 11, cluster=list("abc") * 4
    )
    catalogue[["semi_major_km", "semi_minor_km", "major_azimuth_deg"]] = 0.1
    shifts = np.array([[90, 0]] + [[3, 4]] * 10 + [[90, 0]])
    origins = m.quakes(places + shifts).assign(
        bulletin="agency", semi_major_km=[4.0, 6.0] * 6, major_azimuth_deg=0.0
    )
    origins["semi_minor_km"] = origins["semi_major_km"]
    row = hypocal.mislocation(catalogue, origins).iloc[0]
    assert (row["n"], row["n_clusters"], row["ellipse_coverage"]) == (10, 3, 0.5)
    sizes = ["median_km", "max_km", "median_low_km", "bias_east_km", "bias_north_km"]
    assert row[sizes].tolist() == pytest.approx([5, 5, 5, 3, 4], abs=0.02)


def test_a_bulletins_share_of_the_gt5_readings_counts_the_picks_that_it_repeats():
    catalogue = frame("catalogue", m.quakes(np.zeros((4, 2)))).assign(
        gt_km=[1.0, 2.0, 4.0, 9.0],
        semi_major_km=[1.0, 2.0, 4.0, 9.0],
        semi_minor_km=1.0,
        major_azimuth_deg=0.0,
        cluster="a",
    )
    origins = pd.concat(
        catalogue.assign(bulletin=name, author="single")
        for name in ("local", "world", "list", "hypocal")
    )
    picks = [  # bulletin, station, seconds after the origin, reason
        ("local", "A", 2.0, None),
        ("local", "A", 4.0, None),
        ("local", "B", 3.0, None),
        ("local", "C", 9.0, "outlier"),
        ("world", "A", 2.1, "duplicate"),
        ("world", "A", 2.0, "duplicate"),
        ("world", "C", 9.0, "duplicate"),
        ("world", "D", 60.0, None),
    ]
    arrivals = catalogue[["event_id", "time"]].merge(
        pd.DataFrame(picks, columns=["bulletin", "station", "after_s", "reason"]), how="cross"
    )
    arrivals["time"] = m.shifted(arrivals["time"], arrivals["after_s"])
    arrivals["used"] = arrivals["reason"].isna()
    arrivals.loc[arrivals["event_id"] == "3", "bulletin"] = "list"  # no GT5 event

    found = hypocal.mislocation(catalogue, origins, arrivals).set_index("bulletin")
    expected = {"hypocal": 1.0, "list": 0.0, "local": 3 / 4, "world": 2 / 4}
    assert found["shared_readings"].to_dict() == expected
    assert (found["gt_semi_major_km"] == 2.0).all()
    assert hypocal.mislocation(catalogue, origins)["shared_readings"].isna().all()
    assert hypocal.mislocation(catalogue.assign(gt_km=9.0), origins, arrivals).empty

    for brief in (True, False):
        shown = mislocation_table(found.loc[["local"]].reset_index(), "mislocation", brief)
        assert shown.rows[0][-2:] == ["75%", "2.0"]
