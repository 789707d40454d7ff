"""Measures of cluster relocation and calibration, with default settings."""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

import hypocal
from evaluation import datasets as d
from evaluation.truth import beside, covered
from hypocal.maths.ellipses import CHI2_90, chi_square, covariance_of
from hypocal.maths.sphere import mean_direction, offsets_km, unit_vectors

RELATIVE = ["relative_semi_major_km", "relative_semi_minor_km", "relative_major_azimuth_deg"]


WELLS = {"name": "wells", "latitude": 41.16, "longitude": -114.89, "radius_km": 80}
FIN = {"name": "fin", "latitude": 27.6, "longitude": 56.1, "radius_km": 60}
ALASKA = {"name": "alaska", "latitude": 56.1, "longitude": -149.3, "radius_km": 150}


def _calibrated(tables, located, crust, references, invert_crust=None, earth=True, **settings):
    return hypocal.calibrate(
        tables,
        located,
        hypocal.select_clusters(tables, located, **settings),
        crust=crust,
        invert_crust=invert_crust,
        reference_events=references,
        earth=earth,
        threads=2,
        **settings,
    )


def run(tables, crust=None, references=(), located=None, **settings):
    """The catalogue and the cluster tables. The events outside the clusters stay single."""
    located = located or hypocal.locate(tables, crust, threads=2)
    solved = _calibrated(tables, located, crust, references, **settings)
    return hypocal.build_catalogue(tables, located, solved).catalogue, solved


def whole_run(tables, crust=None, references=(), located=None, **settings):
    """All steps, as in the workflow: the final tables and the cluster tables."""
    located = located or hypocal.locate(tables, crust, threads=2)
    solved = _calibrated(tables, located, crust, references, **settings)
    corrected = hypocal.correct(tables, located, solved, crust=crust, threads=2)
    return hypocal.build_catalogue(tables, located, solved, corrected), solved


@cache
def automatic(name):
    return run(d.merged(name), d.crust(name), located=d.located(name))


def beside_analyst(catalogue):
    both = beside(catalogue[catalogue["gt_km"].notna() & ~catalogue["is_reference"]], d.analyst())
    return {
        "calibrated": len(both),
        "median_km": both["error_km"].median(),
        "p90_km": both["error_km"].quantile(0.9),
        "depth_median_km": (both["depth_km"] - both["depth_km_true"]).abs().median(),
        "median_semi_major_km": both["semi_major_km"].median(),
        "coverage": covered(both),
    }


def wells():
    return beside_analyst(automatic("wells")[0])


def wells_in_its_crust():
    """By the analyst's own method."""
    tables, located = d.merged("wells"), d.located("wells")
    return beside_analyst(run(tables, d.crust("wells"), located=located, earth=False)[0])


def compare_patterns(one, two):
    """Two relative relocations of the same events, each about the mean of those in common."""
    common = one.dropna(subset=RELATIVE).merge(two.dropna(subset=RELATIVE), on="event_id")
    places = [
        unit_vectors(common[f"latitude_{side}"], common[f"longitude_{side}"]) for side in "xy"
    ]
    apart_km = offsets_km(*places)
    apart_km -= apart_km.mean(axis=0)
    joint = sum(covariance_of(*(common[f"{name}_{side}"] for name in RELATIVE)) for side in "xy")
    return {
        "common": len(common),
        "median_km": float(np.median(np.hypot(*apart_km.T))),
        "coverage": float((chi_square(apart_km, joint) <= CHI2_90).mean()),
        "median_semi_major_km": float(
            np.median([common[f"{RELATIVE[0]}_{side}"] for side in "xy"])
        ),
    }


def split_halves(name, splits=4):
    """Each half of the stations goes through location and HDC with no knowledge of the other."""
    tables, named = d.merged(name), [{"wells": WELLS, "alaska": ALASKA}[name]]
    place = tables.sites["place"].reindex(tables.arrivals["site"]).fillna(0).to_numpy(int)
    results = []
    for seed in range(splits):
        side = np.random.default_rng(seed).random(len(tables.sites))[place] < 0.5
        halves = [
            run(d.keeping(tables, mask), d.crust(name), named=named, automatic=False)[0]
            for mask in (side, ~side)
        ]
        results.append(compare_patterns(*halves))
    return pd.DataFrame(results).mean().to_dict()


def wells_by_references():
    """No station inside 2°; the three best located of the analyst's events serve as references."""
    tables = d.merged("wells")
    known = (
        d.analyst().nsmallest(3, "semi_major_km").assign(time_uncertainty_s=0.15, source="analyst")
    )
    with tempfile.TemporaryDirectory() as folder:
        known.to_csv(Path(folder) / "known.csv", index=False)
        far = d.keeping(tables, d.reported_distances_deg(tables) >= 2.0)
        return beside_analyst(run(far, d.crust("wells"), [Path(folder) / "known.csv"])[0])


@cache
def fin_by_agency():
    both, catalogues = d.merged("fin"), []
    for name, path in d.SETS["fin"][0].items():
        alone = hypocal.associate({name: d.bulletin(path)}, d.stations(d.SETS["fin"][1][0]))
        catalogue = run(alone)[0]
        catalogue = catalogue[catalogue["cluster"] == catalogue["cluster"].mode()[0]]
        ids = alone.origins.merge(both.origins, on=["bulletin", "entry"]).set_index("event_id_x")[
            "event_id_y"
        ]
        catalogues.append(catalogue.assign(event_id=catalogue["event_id"].map(ids)))
    return compare_patterns(*catalogues)


def large():
    catalogue, solved = automatic("large")
    return {
        "clusters": len(solved.clusters),
        "under_10_km": int((catalogue[RELATIVE[0]] < 10).sum()),
        "median_relative_km": catalogue[RELATIVE[0]].median(),
    }


def hukkakero(count=55):
    """Correlation times alone, with each of the first `count` blasts started at one point."""
    folder = d.data("local/hukkakero-blasts")
    truth = pd.read_csv(
        folder / "Finland_events_GT.txt",
        sep=r"\s+",
        names=["time", "latitude", "longitude", "id", "flag"],
    )[:count]
    stations = pd.read_csv(
        folder / "Finland_phaselist.txt",
        sep=r"\s+",
        names=["station", "phase", "latitude", "longitude"],
    )
    with tempfile.TemporaryDirectory() as scratch:
        starts = Path(scratch) / "starts.csv"
        truth.assign(latitude=67.934, longitude=25.833, depth_km=0.0).to_csv(starts, index=False)
        times = [folder / "Finland_CC_times.txt.gz"]
        tables = hypocal.associate(
            {"starts": hypocal.read_bulletin(starts)}, stations, differential_times=times
        )
    both = beside(
        run(tables)[0].dropna(subset=RELATIVE),
        truth.assign(time=pd.to_datetime(truth["time"], utc=True)),
    )
    miss_m = (
        1000 * (both[["east_km", "north_km"]] - both[["east_km", "north_km"]].mean()).to_numpy()
    )
    return {
        "relocated": len(both),
        "median_m": float(np.median(np.hypot(*miss_m.T))),
        "median_relative_semi_major_m": 1000 * both[RELATIVE[0]].median(),
    }


def principal_spreads_m(table):
    """Standard deviations of the hypocentres, from across their plane to along its length."""
    vectors = unit_vectors(table["latitude"], table["longitude"])
    points = np.c_[offsets_km(mean_direction(vectors), vectors), table["depth_km"]]
    return 1000 * np.sqrt(np.linalg.eigvalsh(np.cov(points.T)))


def _with_correlation_times(folder, picks, stations):
    """The merged tables, the catalogue, and the largest cluster's own check between halves."""
    tables = hypocal.associate(
        {"ncsn": d.bulletin(f"{folder}/{picks}")},
        d.stations(f"{folder}/{stations}"),
        differential_times=[d.data(folder) / "dt.cc.gz"],
    )
    catalogue, solved = run(tables)
    largest = solved.clusters.loc[solved.clusters["n_events"].idxmax()]
    halves = {
        "halves_coverage": largest["split_half_coverage"],
        "halves_median_m": 1000 * largest["split_half_median_km"],
        "median_relative_semi_major_m": 1000 * catalogue[RELATIVE[0]].median(),
    }
    return tables, catalogue, halves


def parkfield_correlated():
    _, catalogue, halves = _with_correlation_times(
        "truth/parkfield", "pkf05.pha.84_05.3D", "ncsn.sta"
    )
    return {"in_cluster": int(catalogue["cluster"].notna().sum()), **halves}


@cache
def calaveras():
    tables, catalogue, halves = _with_correlation_times(
        "local/calaveras", "Calaveras.pha", "station.dat"
    )
    ours_m, theirs_m = principal_spreads_m(catalogue), principal_spreads_m(tables.events)
    return {
        "in_cluster": int(catalogue["cluster"].notna().sum()),
        "events": len(catalogue),
        "scatter_m": ours_m[0],
        "catalogue_scatter_m": theirs_m[0],
        "length_m": ours_m[2],
        "catalogue_length_m": theirs_m[2],
        **halves,
    }


def fin_left_behind():
    """With the tutorial's config: the events within 40 km of the cluster, by their readings."""
    bulletins, (stations,), _ = d.SETS["fin"]
    tables = hypocal.associate(
        {name: d.bulletin(bulletins[name]) for name in ("iiees", "irsc")}, d.stations(stations)
    )
    final, _ = whole_run(tables, named=[FIN], split_half_check=False)
    fin, events = final.clusters.set_index("cluster").loc["fin"], final.catalogue
    offset_km = offsets_km(*(unit_vectors(t["latitude"], t["longitude"]) for t in (fin, events)))
    is_near = np.hypot(*offset_km.T) <= 40.0
    events, offset_km = events[is_near], offset_km[is_near]
    is_weak = (events["n_used"].rank(method="first") <= len(events) / 2).to_numpy()
    apart_km = np.median(offset_km[is_weak], axis=0) - np.median(offset_km[~is_weak], axis=0)
    is_single = events["method"] == "single"
    return {
        "events": len(events),
        "single": is_single.mean(),
        "single_main_shocks": int(is_single[events["magnitude"].nlargest(2).index].sum()),
        "halves_apart_km": float(np.hypot(*apart_km)),
        "sites": int(fin["n_direct_stations"]),
        "level_km": fin["calibration_level_km"],
    }
