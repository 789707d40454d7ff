"""How well the final hypocentres of the Alborz, 2011 to 2020, predict readings that no step saw.

One random reading is withheld from each event that has seven. Its residual, in plain ak135, is
taken less the median of that station and wave at the 15 nearest events. So the measure depends on
the hypocentres alone, and on no model of ours.
"""

import numpy as np
import pandas as pd
from scipy.spatial import cKDTree

import hypocal
from evaluation import datasets as d
from evaluation.clusters import whole_run
from hypocal.location.readings import reported_codes
from hypocal.maths.robust import MAD_TO_SIGMA
from hypocal.maths.sphere import unit_vectors
from hypocal.tables import seconds
from hypocal.traveltimes import phases
from hypocal.traveltimes.model import make_model
from hypocal.traveltimes.prediction import predict
from hypocal.traveltimes.receivers import Receivers

_LEAST_READINGS, _NEIGHBOURS = 7, 15


def with_withheld(seed=0):
    """The merged tables less the withheld readings, and all usable readings with that flag."""
    bulletins, lists, _ = d.SETS["alborz"]
    tables = hypocal.associate(
        {"irsc": d.bulletin(bulletins["irsc"].replace("_*", "_201*"))},
        [d.stations(path) for path in lists],
    )
    usable = tables.arrivals.assign(wave=phases.first_wave_type(reported_codes(tables.arrivals)))
    usable = usable[usable["reason"].isna() & (usable["wave"] >= 0)]
    enough = usable[usable.groupby("event_id")["reading"].transform("size") >= _LEAST_READINGS]
    drawn = enough.groupby("event_id").sample(random_state=seed)["reading"]
    kept = d.keeping(tables, ~tables.arrivals["reading"].isin(drawn))
    return kept, usable.assign(withheld=usable["reading"].isin(drawn))


def spread_s(hypocentres, readings, sites):
    at = hypocentres.set_index("event_id").loc[readings["event_id"]]
    vectors = unit_vectors(at["latitude"], at["longitude"])
    receivers = Receivers.of(sites).take(readings["site"].to_numpy(int))
    first = phases.ANY_P + readings["wave"].to_numpy()
    ray = predict(make_model(), first, np.nan_to_num(vectors), at["depth_km"].fillna(10), receivers)
    residual_s = seconds(readings["time"]) - seconds(at["time"]) - ray.time_s
    withheld, left_s = readings["withheld"].to_numpy(), []
    for rows in readings.groupby(["site", "wave"]).indices.values():
        rows = rows[np.isfinite(residual_s[rows]) & np.isfinite(vectors[rows, 0])]
        judged, others = rows[withheld[rows]], rows[~withheld[rows]]
        if len(others) >= _NEIGHBOURS and len(judged):
            _, near = cKDTree(vectors[others]).query(vectors[judged], _NEIGHBOURS)
            left_s.append(residual_s[judged] - np.median(residual_s[others][near], axis=1))
    return MAD_TO_SIGMA * float(np.median(np.abs(np.concatenate(left_s))))


def withheld_readings(earth=True, seed=0):
    tables, readings = with_withheld(seed)
    located = hypocal.locate(tables, threads=2)
    final, _ = whole_run(tables, located=located, earth=earth, split_half_check=False)
    catalogue = final.catalogue
    return {
        "withheld": int(readings["withheld"].sum()),
        "single_spread_s": spread_s(located.locations, readings, tables.sites),
        "spread_s": spread_s(catalogue, readings, tables.sites),
        "gt5": int((catalogue["gt_km"] <= 5).sum()),
    } | pd.Series(catalogue["method"].value_counts()).to_dict()
