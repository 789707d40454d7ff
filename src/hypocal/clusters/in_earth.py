"""Clusters and the 3-D Earth: what they give to its solve, and their second solution in it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from hypocal.clusters.batch import Batch, CrustChoices
from hypocal.clusters.calibration.in_earth import Joint
from hypocal.clusters.layered_first import beside_layered, events_beside_layered, starts_in_earth
from hypocal.clusters.outcome import OF_EARTH, Calibrated
from hypocal.clusters.own_crust import CrustPlan
from hypocal.config import ClusterSettings
from hypocal.earth.run import Clusters, SolvedEarth
from hypocal.earth.study import Start
from hypocal.earth.table import regions_of
from hypocal.location.areas import region_of
from hypocal.maths.sphere import KM_PER_DEG, unit_vectors
from hypocal.runtime.progress import each_with_progress
from hypocal.tables import frame, rows_of
from hypocal.tables.states import Method, ReferenceStatus

_CLEARLY_WORSE = 1.05


def starting_crusts(
    locations: pd.DataFrame, members: pd.DataFrame, crusts: CrustChoices, settings: ClusterSettings
) -> tuple[list[Start], pd.Series]:
    """The distinct ones, and each event's: its named cluster's, its region's, or else `crust`."""
    named = [cluster for cluster in settings.named if cluster.crust]
    choices = [crusts.crust, *(r.crust for r in crusts.regions), *(c.crust for c in named)]
    vectors = unit_vectors(locations["latitude"], locations["longitude"])
    choice = pd.Series(region_of(crusts.regions, vectors) + 1, locations["event_id"])
    for number, cluster in enumerate(named, 1 + len(crusts.regions)):
        choice[members["event_id"][members["cluster"] == cluster.name]] = number
    plans = [crusts.plan_of(some) for some in choices]
    distinct = list(dict.fromkeys(plans))
    starts = [Start(plan.prior, plan.invert) for plan in distinct]
    return starts, choice.map(dict(enumerate(map(distinct.index, plans))))


def references_for_earth(references: pd.DataFrame, members: pd.DataFrame) -> pd.DataFrame:
    """Those that their cluster's indirect calibration accepts, and those outside all clusters."""
    is_alone = references["event_id"].notna() & ~references["event_id"].isin(members["event_id"])
    return references[is_alone | (references["status"] == ReferenceStatus.USED)]


def with_those_in_earth(calibrated: Calibrated) -> pd.DataFrame:
    """Its references, of which those outside all clusters have served if a joint solve had them."""
    references, ids = calibrated.references, calibrated.references["event_id"]
    ties = ids.isin(calibrated.earth_locations["event_id"]) & ~ids.isin(
        calibrated.members["event_id"]
    )
    ties &= calibrated.earth_regions["n_withheld"].notna().any()  # or the model is an earlier run's
    status = references["status"].mask(ties, str(ReferenceStatus.TIES_THE_EARTH))
    return references.assign(used=references["used"] | ties, status=status)


def clusters_for_earth(locations: pd.DataFrame, settings: ClusterSettings) -> Clusters:
    def limit_km(name: str) -> float:
        return KM_PER_DEG * (settings.rules_for(name).direct_distance_deg or np.inf)

    return Clusters(locations[locations["located"]][["cluster", "event_id"]], limit_km)


def _of(tables: object, key: str, name: str) -> pd.DataFrame:
    table = getattr(tables, key)
    return table[table["cluster"] == name].reset_index(drop=True)


def _layered_if_alone(
    first: Calibrated, joint: pd.DataFrame, is_in_region: pd.Series
) -> pd.DataFrame | None:
    if is_in_region.sum() > 1 or first.clusters["calibration"].iloc[0] != Method.DIRECT:
        return None
    layered = first.cluster_locations.set_index("event_id").loc[joint["event_id"]]
    return layered.assign(weight=joint["weight"].array)


def _why_not_in_earth(in_earth: pd.Series, layered: pd.Series) -> str | None:
    """The Earth is fitted to picks alone, so the far sharper differential times can test it."""
    if in_earth["n_events"] == 0:
        return f"being in the Earth {in_earth['status']}"
    if in_earth["differential_spread_s"] > _CLEARLY_WORSE * layered["differential_spread_s"]:
        return "since its differential times fit worse in the Earth"
    return None


def place_clusters(
    names: Sequence[str], batch: Batch, layered: Calibrated, earth: SolvedEarth, threads: int = 1
) -> Iterator[Calibrated]:
    """The tables `OF_EARTH` of each cluster: solved again if the Earth holds it."""
    regions = regions_of(earth.earth, batch.tables.sites)

    def solve(name: str) -> Calibrated:
        first = Calibrated(**{key: _of(layered, key, name) for key in OF_EARTH})
        placings, members = _of(earth, "placings", name), batch.members_of(name)
        if placings.empty:
            return first
        placing, locations = placings.iloc[0], _of(earth, "earth_locations", name)
        in_layers = first.cluster_locations.query("located").set_index("event_id")
        joint = Joint(
            regions[placing["region"]],
            placing,
            locations.assign(member=rows_of(members["event_id"], locations["event_id"])),
            _of(earth, "calibrating_stations", name),
            in_layers.reindex(members["event_id"]),
            _layered_if_alone(first, locations, earth.placings["region"] == placing["region"]),
        )
        members = starts_in_earth(members, first.cluster_locations, locations)
        found = batch.solve(name, members, CrustPlan(joint.region.crust, invert=False), joint)
        if why := _why_not_in_earth(found.clusters.iloc[0], first.clusters.iloc[0]):
            status = first.clusters["status"] + f"; it stays 1-D, {why}"
            return replace(first, clusters=first.clusters.assign(status=status))
        rows = beside_layered(found.clusters, first.clusters, _of(layered, "cluster_notes", name))
        return replace(
            Calibrated(**{key: getattr(found, key) for key in OF_EARTH}),
            clusters=frame("clusters", rows.assign(earth_region=placing["region"])),
            cluster_locations=events_beside_layered(
                found.cluster_locations, first.cluster_locations
            ),
        )

    return each_with_progress(solve, names, "placing clusters in the Earth", threads)
