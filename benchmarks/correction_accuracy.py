"""What the kriged corrections gain, in simulation and on the Alborz."""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

import hypocal
from benchmarks.printing import show
from evaluation import datasets as d
from evaluation.clusters import automatic
from evaluation.truth import beside, covered
from hypocal.config import LocationSettings
from hypocal.corrections.relocate import corrections_for, relocate
from hypocal.corrections.surfaces import Surfaces
from hypocal.location.locator import Locator
from hypocal.maths.robust import sn_spread
from hypocal.simulation import earth
from hypocal.traveltimes.model import make_model
from hypocal.uncertainty.typical_errors import NODES_KM


def _errors(both):
    return {
        "median_km": round(both["error_km"].median(), 1),
        "p90_km": round(both["error_km"].quantile(0.9), 1),
        "bias_km": round(float(np.hypot(both["east_km"].mean(), both["north_km"].mean())), 2),
        "coverage": round(covered(both), 3),
        "semi_major_km": round(both["semi_major_km"].median(), 1),
    }


def _by_surfaces_alone(tables, located, ids, surfaces):
    """These events, relocated with the kriged surfaces and without the 3-D Earth."""
    locator = Locator(
        tables.events,
        tables.origins,
        tables.sites,
        make_model(),
        LocationSettings(),
        located.priors,
        2,
    )
    starts = located.locations[located.locations["located"]]
    starts = starts[starts["event_id"].isin(ids)]
    corrections = corrections_for(locator, starts, tables.arrivals, surfaces)
    return relocate(locator, starts, tables.arrivals, corrections)


def simulated_iran(events=8000, seed=1):
    """Events outside clusters with a secondary gap under 180°, before and after."""
    tables, truth, folder = d.simulated(events, seed)
    located = hypocal.locate(tables, threads=2)
    members = hypocal.select_clusters(tables, located)
    references = [Path(folder.name) / "reference-events.csv"]
    solved = hypocal.calibrate(
        tables, located, members, reference_events=references, threads=2, split_half_check=False
    )
    corrected = hypocal.correct(tables, located, solved, threads=2)
    catalogue = hypocal.build_catalogue(tables, located, solved, corrected).catalogue
    outside = catalogue["event_id"][
        catalogue["cluster"].isna() & (catalogue["secondary_gap_deg"] < 180)
    ]

    # The limit: the same anomalies, kriged with the covariance that made them.
    best = Surfaces.from_table(corrected.correction_surfaces)
    best = replace(best, share=0.5, length_km=earth.SOURCE_CORRELATION_KM)
    best.trends["error_s"] = np.maximum(
        np.outer([1.0, earth.S_OVER_P], earth.anomaly_size_s(NODES_KM)).ravel(), 0.05
    )
    limit = _by_surfaces_alone(tables, located, outside, best)
    stages = {"before": located.locations, "after": catalogue, "true_covariance": limit.locations}
    return {
        "clusters": solved.clusters["calibration"].fillna("relative").value_counts().to_dict(),
        "events": len(outside),
        "fitted": corrected.correction_surfaces[["common_share", "length_km"]]
        .iloc[0]
        .round(2)
        .to_dict(),
        **{
            name: _errors(beside(t[t["event_id"].isin(outside)], truth, "40s"))
            for name, t in stages.items()
        },
        **{
            f"all_{method}": (len(t), _errors(t))
            for method, t in beside(catalogue, truth, "40s").groupby("method")
        },
    }


def alborz():
    tables, located, (catalogue, solved) = (
        d.merged("alborz"),
        d.located("alborz"),
        automatic("alborz"),
    )
    corrected = hypocal.correct(tables, located, solved, threads=2)
    trials = corrected.correction_trials.groupby("stage")["error_km"]
    # Applied here even without a gain, to measure what they would do.
    surfaces = Surfaces.from_table(corrected.correction_surfaces)
    outside = catalogue["event_id"][catalogue["cluster"].isna()]
    after = _by_surfaces_alone(tables, located, outside, surfaces).fits
    both = located.fits.merge(after, on="reading").dropna(subset=["residual_s_x", "residual_s_y"])
    return {
        "applied": bool(corrected.correction_surfaces["validated"].any()),
        "left_out": trials.describe(percentiles=[0.5, 0.9])[["count", "50%", "90%"]]
        .round(2)
        .T.to_dict(),
        "spread_before_s": sn_spread(both["residual_s_x"].to_numpy()),
        "spread_after_s": sn_spread(both["residual_s_y"].to_numpy()),
    }


if __name__ == "__main__":
    for case in sys.argv[1:] or ("simulated_iran", "alborz"):
        print(case)
        show(globals()[case]())
