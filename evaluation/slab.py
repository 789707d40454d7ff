"""A shallow crust above a slab, with wrong or missing reported depths.

The area is 500 by 400 km of low land. Each seed draws a 1-D Earth unlike ak135, a fast slab
and random heterogeneity (see `slab_times`), and every station has its own delay and height.

Of the events, 60% lie in the crust at 2 to 25 km, two thirds of them in four or five
sequences. The rest lie on the slab, which dips from 50 km to between 250 and 600 km, a third
of them in one or two nests. A dense network covers one corner; sparse stations reach 1200 km,
and 50 more stand at 30 to 90 degrees. Magnitude decides which of them read an event, but 30%
of the events keep only their regional or far first P, which says little about depth.

Pick errors follow Student's t, grow with distance and include 2% of blunders. The reported
depth is right to about 15%, a convention of 10 or 33 km, badly wrong, or missing.
"""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from evaluation.making import T0_S, merged, ring, shifted
from evaluation.slab_times import Earth
from hypocal.maths.ellipses import CHI2_90, Z_90
from hypocal.maths.sphere import (
    KM_PER_DEG,
    coordinates,
    displace,
    offsets_km,
    separation_km,
    unit_vectors,
)
from hypocal.tables import timestamps

CENTRE = (60.0, 75.0)
HALF_AREA_KM = np.array([250.0, 200.0])
REPORTED = {"right": 0.35, "convention": 0.30, "wrong": 0.10, "missing": 0.25}
COVERAGE = {"full": 0.70, "regional P": 0.18, "far P": 0.12}
FEWEST_READINGS, MOST_READINGS = 6, 150
# The range of each sequence's distance from its nearest station.
_NEAREST_KM = ((0, 7), (45, 95), (160, np.inf), (0, 7), (45, np.inf))
_REMOTE_SEQUENCE = 2
_REFERENCE_KM, _REFERENCE_S = 1.5, 0.3
_ORIGIN = unit_vectors(*CENTRE)


@cache
def _scratch():
    return tempfile.TemporaryDirectory()


def slab(seed, events=600):
    """The merged tables, the truth, and the path of the reference events (odd seeds) or None.

    Beside the hypocentre, `zone` and `reported`, the truth has `reported_depth_km`, `magnitude`,
    `sequence` (-1 if scattered), `coverage`, `n_readings` and `nearest_km`.
    """
    origins, arrivals, stations, truth = slab_arrivals(seed, events)
    path = None
    if seed % 2:
        path = Path(_scratch().name) / f"reference-events-{seed}-{events}.csv"
        references = _references(np.random.default_rng([seed, 1]), truth)
        references.to_csv(path, index=False, date_format="%Y-%m-%dT%H:%M:%S.%fZ")
    return merged(origins, arrivals, stations), truth, path


def slab_arrivals(seed, events=600):
    """The reported origins, the readings, the stations and the truth."""
    rng = np.random.default_rng(seed)
    earth = Earth(rng, _ORIGIN)
    stations = _stations(rng)
    sites = unit_vectors(stations["latitude"], stations["longitude"])
    truth = _events(rng, events, earth, sites)
    arrivals = _arrivals(rng, truth, earth, stations, sites)
    origins = _origins(rng, truth)
    distances = arrivals.groupby("event_id")["distance_km"]
    truth = truth.assign(
        reported_depth_km=origins["depth_km"],
        n_readings=truth["event_id"].map(distances.size()),
        nearest_km=truth["event_id"].map(distances.min()),
    )
    return (
        origins,
        arrivals.drop(columns="distance_km"),
        stations.drop(columns=["far", "reads_later", "P_delay_s", "S_delay_s"]),
        truth.drop(columns="event_id"),
    )


def _stations(rng):
    def spread(count):
        return (np.arange(count) + rng.random(count)) * 360 / count

    corner = coordinates(displace(_ORIGIN, rng.choice([-1, 1], 2) * np.array([150.0, 110.0])))
    stations = pd.concat(
        [
            ring(spread(18), 75 * np.sqrt(rng.random(18)), corner, "L"),
            ring(spread(28), 300 * 4 ** rng.random(28), CENTRE, "R"),
            ring(rng.uniform(0, 360, 50), KM_PER_DEG * rng.uniform(33, 87, 50), CENTRE, "T"),
        ],
        ignore_index=True,
    )
    count, network = len(stations), stations["station"].str[0]
    scale_s = network.map({"L": 0.1, "R": 0.25, "T": 0.4}).to_numpy(float)
    delay_s = rng.normal(0, scale_s)
    return stations.assign(
        elevation_m=rng.uniform(0, 1500, count).round(),
        line=np.arange(count),
        far=network == "T",
        reads_later=rng.random(count) < 0.5,
        P_delay_s=delay_s,
        S_delay_s=1.75 * delay_s + rng.normal(0, scale_s),
    )


def _anywhere_km(rng, count, margin_km=0.0):
    return rng.uniform(-1, 1, (count, 2)) * (HALF_AREA_KM - margin_km)


def _crustal(rng, count, sites):
    """Rows of east, north and depth in km, and the sequence."""
    shares = np.zeros(rng.integers(4, 6))
    while not ((shares >= 25 / 240) & (shares <= 80 / 240)).all():
        shares = rng.dirichlet(np.full(len(shares), 8))
    places_km = _anywhere_km(rng, 4000, 15)
    nearest_km = np.linalg.norm(places_km[:, None] - offsets_km(_ORIGIN, sites), axis=2).min(axis=1)
    free, groups = np.ones(len(places_km), bool), []
    for n, size in enumerate(np.round(shares * count * 2 / 3).astype(int)):
        low_km, high_km = _NEAREST_KM[n]
        miss_km = np.abs(nearest_km - np.clip(nearest_km, low_km, high_km))
        place_km = places_km[np.argmin(np.where(free, miss_km, np.inf))]
        free &= np.linalg.norm(places_km - place_km, axis=1) > 60
        east_north_km = place_km + rng.normal(0, rng.uniform(2, 6, 2), (size, 2))
        depth_km = _folded(rng.normal(rng.uniform(5, 21), rng.uniform(1, 4), size), 2, 25)
        groups.append(np.c_[east_north_km, depth_km, np.full(size, n)])
    rest = count - sum(map(len, groups))
    return np.vstack(
        [*groups, np.c_[_anywhere_km(rng, rest), rng.uniform(2, 25, rest), np.full(rest, -1)]]
    )


def _deep(rng, count, earth):
    """The same on the slab, where the nests are numbered after the sequences."""
    east_north_km = _anywhere_km(rng, count, HALF_AREA_KM[0] - earth.EAST_KM)
    nest, nests = np.full(count, -1), rng.integers(1, 3)
    chosen = rng.integers(0, nests, count // 3)
    east_north_km[: len(chosen)] = _anywhere_km(rng, nests, 50)[chosen]
    east_north_km[: len(chosen)] += rng.normal(0, 6, (len(chosen), 2))
    nest[: len(chosen)] = len(_NEAREST_KM) + chosen
    depth_km = earth.plane_km(east_north_km[:, 0]) + rng.normal(0, 6, count)
    return np.c_[east_north_km, _folded(depth_km, earth.TOP_KM, earth.bottom_km), nest]


def _folded(values, low, high):
    """Reflected into the range, since clipping would pile events up at its ends."""
    return high - np.abs((values - low) % (2 * (high - low)) - (high - low))


def _events(rng, count, earth, sites):
    crustal = round(0.6 * count)
    rows = np.vstack([_crustal(rng, crustal, sites), _deep(rng, count - crustal, earth)])
    rows = rng.permutation(rows)
    latitude, longitude = coordinates(displace(_ORIGIN, rows[:, :2]))
    deep, coverage = rows[:, 2] >= earth.TOP_KM, _drawn(rng, COVERAGE, count)
    # Gutenberg-Richter with b = 0.8, above the least that such a bulletin would list.
    least = np.where(coverage == "far P", 4.0, np.where(deep, 3.5, 3.0))
    return pd.DataFrame(
        {
            "event_id": [str(n) for n in range(count)],
            "time": timestamps(T0_S + 3600 * rng.uniform(2, 12, count).cumsum()),
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": rows[:, 2],
            "zone": np.where(deep, "slab", "crust"),
            "reported": _drawn(rng, REPORTED, count),
            "magnitude": np.minimum(least + rng.exponential(1 / (0.8 * np.log(10)), count), 6.8),
            "sequence": rows[:, 3].astype(int),
            "coverage": coverage,
        }
    )


def _drawn(rng, shares, count):
    return rng.choice(list(shares), count, p=list(shares.values()))


def _heard(rng, event, distance_km, far, reads_later):
    """For each phase, which stations read it."""

    def some(share):
        return rng.random(len(far)) < share

    slant_km = np.hypot(distance_km, event.depth_km / 2)
    needed = np.where(far, 4.6, 3.0 + 2.0 * np.log10(slant_km / 250))
    margin = event.magnitude - needed + rng.normal(0, 0.35, len(far))
    allowed = {"full": some(1), "regional P": ~far & (distance_km > 150), "far P": far}
    margin[~some(rng.uniform(0.3, 1))] -= 10  # these only make up the fewest readings
    margin[~allowed[event.coverage]] = -np.inf
    first = margin > 0
    first[np.argsort(-margin)[:FEWEST_READINGS]] = True
    if event.coverage != "full":
        return {"P": first}
    later = first & reads_later & (distance_km < 500) & (event.zone == "crust")
    # From deep events the depth phases begin only beyond 30 degrees.
    echoes = far & (margin > 0.2) & (distance_km > KM_PER_DEG * (30 + event.depth_km / 60))
    return {
        "P": first,
        "S": first & ~far & some(np.where(distance_km < 200, 0.7, 0.35)),
        "Pg": later & some(0.7),
        "Sg": later & some(0.35),
        "pP": echoes & some(0.35),
        "sP": echoes & some(0.18),
    }


def _arrivals(rng, truth, earth, stations, sites):
    far, reads_later = stations["far"].to_numpy(), stations["reads_later"].to_numpy()
    elevation_m, moho_km = stations["elevation_m"].to_numpy(), earth.layered.moho_km
    sources, rows = unit_vectors(truth["latitude"], truth["longitude"]), []
    for event, source in zip(truth.itertuples(), sources, strict=True):
        distance_km = separation_km(source, sites)
        first_s, by_mantle, readings = np.zeros(len(sites)), np.zeros(len(sites), bool), []
        for phase, heard in _heard(rng, event, distance_km, far, reads_later).items():
            at = np.flatnonzero(heard & by_mantle if phase in ("Pg", "Sg") else heard)
            if not len(at):
                continue
            time_s, deepest_km = earth.times(
                phase, source, event.depth_km, sites[at], elevation_m[at]
            )
            names = np.full(len(at), phase, object)
            if phase in ("P", "S") and event.zone == "crust":
                names += np.where(far[at], "", np.where(deepest_km > moho_km - 0.01, "n", "g"))
            if phase == "P":
                first_s[at], by_mantle[at] = time_s, names == "Pn"
            if phase == "S":  # near the crossover the first S may be the Sg already
                by_mantle[at] &= names == "Sn"
            if phase in ("pP", "sP"):
                names[rng.random(len(at)) < 0.15] = "sP" if phase == "pP" else "pP"
            # Close behind the first P, a second one cannot be told from it.
            clear = time_s > first_s[at] + 1 if phase in ("Pg", "pP", "sP") else slice(None)
            readings += [
                (event.Index, site, phase, name, seconds, distance_km[site])
                for site, name, seconds in zip(at[clear], names[clear], time_s[clear], strict=True)
            ]
        rows += readings[:MOST_READINGS]
    table = pd.DataFrame(rows, columns=["event", "site", "phase", "name", "time_s", "distance_km"])
    events, at = (t.iloc[table[by]] for t, by in ((truth, "event"), (stations, "site")))
    is_s = table["phase"].isin(["S", "Sg"]).to_numpy()
    delay_s = np.where(is_s, at["S_delay_s"], at["P_delay_s"]) + _pick_errors_s(rng, table, is_s)
    return pd.DataFrame(
        {
            "event_id": events["event_id"].array,
            "station": at["station"].array,
            "reported_phase": table["name"],
            "time": shifted(events["time"], table["time_s"] + delay_s).dt.round("10ms").array,
            "distance_km": table["distance_km"],
            "file": "picks",
            "line": table.index,
        }
    )


def _pick_errors_s(rng, table, is_s):
    count = len(table)
    scale_s = np.interp(table["distance_km"], [0, 150, 1200, 3300], [0.05, 0.12, 0.35, 0.4])
    scale_s *= np.where(is_s, 2, 1) * np.where(table["phase"].isin(["P", "S"]), 1, 1.5)
    blunder_s = rng.choice([-1, 1], count) * rng.uniform(2, 15, count)
    return scale_s * rng.standard_t(5, count) + blunder_s * (rng.random(count) < 0.02)


def _scattered(rng, truth, scale_km, scale_s):
    vectors = unit_vectors(truth["latitude"], truth["longitude"])
    latitude, longitude = coordinates(displace(vectors, rng.normal(0, scale_km, (len(truth), 2))))
    time = shifted(truth["time"], rng.normal(0, scale_s, len(truth)))
    return pd.DataFrame({"time": time, "latitude": latitude, "longitude": longitude})


def _origins(rng, truth):
    count, true_km = len(truth), truth["depth_km"].to_numpy()
    # A slab event is put far too shallow or, if there is room below it, far too deep.
    too_deep = (true_km < 300) & (rng.random(count) < 0.4)
    wrong_km = np.where(
        truth["zone"] == "crust",
        rng.uniform(70, 250, count),
        np.where(
            too_deep, true_km + rng.uniform(120, 300, count), true_km * rng.uniform(0, 0.4, count)
        ),
    )
    depth_km = np.select(
        [truth["reported"] == kind for kind in ("right", "convention", "wrong")],
        [
            np.minimum(true_km * rng.lognormal(0, 0.15, count), 700),
            rng.choice([10.0, 33.0], count),
            wrong_km,
        ],
        np.nan,
    )
    return _scattered(rng, truth, 10 / np.sqrt(2), 1.5).assign(
        event_id=truth["event_id"], depth_km=depth_km.round(1), preferred=True
    )


def _references(rng, truth):
    """The three best-read events of the sequence that has no near station."""
    chosen = truth[truth["sequence"] == _REMOTE_SEQUENCE].nlargest(3, "n_readings").sort_index()
    depth_km = np.maximum(chosen["depth_km"] + rng.normal(0, 1.5, len(chosen)), 0.5)
    return _scattered(rng, chosen, _REFERENCE_KM / np.sqrt(CHI2_90), _REFERENCE_S / Z_90).assign(
        depth_km=depth_km.round(1),
        uncertainty_km=_REFERENCE_KM,
        time_uncertainty_s=_REFERENCE_S,
        source="simulated local network",
    )
