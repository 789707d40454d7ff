"""Measures of depths and of their uncertainties."""

from dataclasses import replace
from functools import cache

import numpy as np

import hypocal
from evaluation import datasets as d
from evaluation.clusters import whole_run
from evaluation.slab import slab
from evaluation.truth import beside
from hypocal.traveltimes.layers import crust_from_layers

_PRINTED = ["reported_distance_deg", "reported_azimuth_deg", "reported_residual_s"]
_PLACE = ["time", "latitude", "longitude", "depth_km"]
DEEP_KM = 100.0
REFERENCE_KM = 1.0  # allowed for the error of an expert's depth


def with_misses(both, allowance_km=0.0):
    """`both` is of `truth.beside`."""
    miss_km = both["depth_km"] - both["depth_km_true"]
    inside = miss_km.abs() <= both["depth_uncertainty_km"] + allowance_km
    return both.assign(too_deep_km=miss_km, miss_km=miss_km.abs(), inside=inside)


def summary(events, by):
    return events.groupby(by).agg(
        events=("inside", "size"),
        inside=("inside", "mean"),
        uncertainty_km=("depth_uncertainty_km", "median"),
        miss_km=("miss_km", "median"),
        too_deep_km=("too_deep_km", "median"),
    )


def _readings_alone(bulletin):
    arrivals = bulletin.arrivals.assign(**dict.fromkeys(_PRINTED, np.nan))
    origins = bulletin.origins.drop_duplicates("event_id")
    origins = origins.assign(
        latitude=np.nan,
        longitude=np.nan,
        depth_km=np.nan,
        time=arrivals.groupby("event_id")["time"].min().reindex(origins["event_id"]).array,
    )
    return replace(bulletin, origins=origins.dropna(subset="time"), arrivals=arrivals)


@cache
def beside_isc(with_origins):
    """The ISC's origins of `isc-2010-more`, with our single-event locations."""
    bulletin = d.bulletin("bulletins/isc-2010-more")
    given = bulletin if with_origins else _readings_alone(bulletin)
    tables = hypocal.associate({"isc": given}, d.stations("stations/isc_stalist"))
    ours = hypocal.locate(tables, threads=2).locations

    # Two events are simultaneous, so they are paired by the lines of their readings.
    lines = tables.arrivals[["event_id", "file", "line"]].merge(
        bulletin.arrivals[["event_id", "file", "line"]], on=["file", "line"], suffixes=("", "_isc")
    )
    pairs = lines[["event_id", "event_id_isc"]].value_counts().reset_index(name="n_readings")
    isc = bulletin.origins[bulletin.origins["author"] == "ISC"].drop_duplicates("event_id")
    names = ["event_id", "latitude", "longitude", "depth_km", "depth_uncertainty_km", "depth_fixed"]
    both = pairs.drop_duplicates("event_id_isc").merge(isc[names].add_suffix("_isc")).merge(ours)
    miss_km = (both["depth_km"] - both["depth_km_isc"]).abs()
    allowed_km = both["depth_uncertainty_km"] + both["depth_uncertainty_km_isc"].fillna(0.0)
    return both.assign(miss_km=miss_km, agrees=miss_km <= allowed_km)


def isc_figures(with_origins):
    both = beside_isc(with_origins)
    deep, free = both[both["depth_km_isc"] > DEEP_KM], both[~both["depth_fixed_isc"]]
    fixed = deep[deep["depth_fixed_isc"]]
    is_well_read = fixed["n_readings"] >= 30
    deepest_km = (fixed["depth_km"] + fixed["depth_uncertainty_km"])[~is_well_read]
    return {
        "deep": len(deep),
        "free_misses_km": deep["miss_km"][~deep["depth_fixed_isc"]].round(1).tolist(),
        "fixed_misses_km": fixed["miss_km"][is_well_read].round(1).tolist(),
        "claim_to_be_shallow": int((deepest_km < DEEP_KM).sum()),
        "free": len(free),
        "agree": float(free["agrees"].mean()),
        "median_uncertainty_km": float(free["depth_uncertainty_km"].median()),
    }


def in_slab(seed, earth=True):
    """Every relocated event of one simulated slab but the references, beside its truth."""
    tables, truth, references = slab(seed)
    final, _ = whole_run(
        tables, None, [references] if references else [], earth=earth, split_half_check=False
    )
    ours = final.catalogue.query("not is_reference and method != 'reported'")
    return with_misses(beside(ours, truth, "100s")).assign(seed=seed)


def calaveras_in_hypodds_crust():
    """From the picks, beside the depths of the network's catalogue."""
    folder = "local/calaveras"
    rows = [line.split() for line in d.data(f"{folder}/hypoDD.inp").read_text().splitlines()]
    (_, ratio), tops_km, speeds_km_s = [row for row in rows if row and row[0][0] != "*"][-4:-1]
    layers = np.array([tops_km, speeds_km_s, speeds_km_s], float).T / [1.0, 1.0, float(ratio)]
    tables = hypocal.associate(
        {"ncsn": d.bulletin(f"{folder}/Calaveras.pha")}, d.stations(f"{folder}/station.dat")
    )
    final, _ = whole_run(
        tables, crust_from_layers(layers.tolist(), "hypoDD"), split_half_check=False
    )
    both = with_misses(beside(final.catalogue, tables.events[_PLACE]), REFERENCE_KM)
    return summary(both, "method")
