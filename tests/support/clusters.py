"""Made-up clusters with a known truth."""

import numpy as np
import pandas as pd

import hypocal
from evaluation import making as m
from evaluation.truth import beside

NEAR = m.ring(np.arange(6) * 60, [12, 35, 55] * 2, prefix="N")
REGIONAL = m.ring(np.arange(16) * 22.5, [300, 450, 700, 1000] * 4, prefix="R")


def sequence(count=20, seed=0, spread_km=4.0):
    rng = np.random.default_rng(seed)
    return m.quakes(rng.normal(0, spread_km, (count, 2)), rng.uniform(6, 14, count))


def biased_picks(truth, near=NEAR):
    """Far stations are up to 3 s late to the north-east, which moves single events by 20 km."""
    far = m.picks(truth, REGIONAL, noise_s=0.1)
    far["time"] = m.shifted(
        far["time"], 3.0 * np.cos(np.radians(far["station"].str[1:].astype(int) * 22.5 - 45))
    )
    return pd.concat([m.picks(truth, near, ("P", "S"), 0.03), far], ignore_index=True)


def solve(truth, arrivals, references=(), earth=True, **settings):
    tables = m.merged(truth, arrivals, [NEAR, REGIONAL], **settings.pop("merging", {}))
    located = hypocal.locate(tables)
    members = hypocal.select_clusters(tables, located, **settings)
    options = {"crust": "ak135", "reference_events": references, "earth": earth, "threads": 2}
    solved = hypocal.calibrate(tables, located, members, **options, **settings)
    final = hypocal.build_catalogue(tables, located, solved)
    both = beside(final.catalogue, truth)
    assert len(both) == len(truth), "an event was lost, and would escape every check"
    return both, solved, final


def write_pairs(path, truth, arrivals):
    """Every pair of the picks of one station and phase, as hypoDD's `dt.cc`."""
    origin = truth.set_index("event_id")["time"][arrivals["event_id"]].array
    times = arrivals.assign(travel_s=(arrivals["time"] - origin).dt.total_seconds())
    pairs = times.merge(times, on=["station", "reported_phase"]).query("event_id_x < event_id_y")
    lines = [
        f"# {p.event_id_x} {p.event_id_y} 0.0\n{p.station} {p.travel_s_x - p.travel_s_y:.3f} 1.0"
        f" {p.reported_phase}\n"
        for p in pairs.itertuples()
    ]
    (path / "dt.cc").write_text("".join(lines) + "# 1 999 0.0\nN1 0.1 1.0 P\n")
    return [path / "dt.cc"]
