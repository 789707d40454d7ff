"""Relocate the events that no cluster has placed, with the best correction that each path has:

    its cluster's path term and the 3-D Earth;  a kriged surface;  a patch correction.

Without the first, the weak events of a sequence would stay behind when its cluster moves. The
events of an uncalibrated cluster are relocated too, since the catalogue may move it onto them.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from hypocal.clusters.outcome import Calibrated
from hypocal.config import Area
from hypocal.corrections import shared_errors
from hypocal.corrections.by_branch import Picks, branch_corrections, fits_poorly
from hypocal.corrections.lost_events import with_lost_events
from hypocal.corrections.relocate import corrections_for, relocate
from hypocal.corrections.surfaces import Surfaces
from hypocal.earth.model import DEEPEST_KM, Region, held_by
from hypocal.earth.table import regions_of
from hypocal.formats.crusts import crust_from_table
from hypocal.location.areas import region_of
from hypocal.location.depth_priors import may_be_deep
from hypocal.location.evidence import crust_error_km, is_at_limit, is_sharp
from hypocal.location.locator import Locator
from hypocal.location.quality import ehb_codes
from hypocal.location.results import Located
from hypocal.maths.axes import DEPTH, EPICENTRE, N_UNKNOWNS, TIME
from hypocal.maths.ellipses import Z_90
from hypocal.maths.sphere import distance_km, transported_covariance, unit_vectors
from hypocal.tables import FREE_DEPTHS, concat, rows_of
from hypocal.tables.states import GIVEN_DEPTHS, DepthBasis, PlacedBy
from hypocal.traveltimes import phases
from hypocal.traveltimes.model import Model
from hypocal.traveltimes.prediction import predict
from hypocal.uncertainty.constants import LAYERED_DEPTH_ERRORS

_PLACE = ["latitude", "longitude", "depth_km"]
_LEAST_INFORMED = 3  # readings
_OWN_DEPTHS = (*GIVEN_DEPTHS, DepthBasis.REPORTED)  # which owe nothing to a cluster


@dataclass(frozen=True)
class Corrector:
    """All that corrects an event."""

    calibrated: Calibrated
    sites: pd.DataFrame
    surfaces: Surfaces | None

    @cached_property
    def regions(self) -> dict[str, Region]:
        return regions_of(self.calibrated.earth, self.sites)

    @cached_property
    def hosts(self) -> pd.DataFrame:
        """The clusters that have path terms, by name."""
        clusters = self.calibrated.clusters.sort_values("cluster").set_index("cluster")
        return clusters[clusters.index.isin(self.calibrated.path_terms["cluster"])]

    @cached_property
    def _of_clusters(self) -> dict[str, np.ndarray]:
        return shared_errors.of_clusters(self.calibrated.cluster_locations)

    @cached_property
    def _least_errors(self) -> pd.DataFrame:
        """Of each cluster's depth and time. Its best events have little error besides these."""
        events = self.calibrated.cluster_locations.query("located")
        depth_km = events["depth_uncertainty_km"].mask(events["depth_basis"].isin(_OWN_DEPTHS))
        errors = pd.DataFrame({DEPTH: depth_km, TIME: events["time_uncertainty_s"]}) / Z_90
        return errors.groupby(events["cluster"]).min().fillna(0.0)

    @property
    def has_work(self) -> bool:
        return bool(self.surfaces or self.regions or len(self.hosts))

    def _region_numbers(self, vectors: np.ndarray, crusts: Sequence[Area]) -> np.ndarray:
        """A region holds no event whose crust, by the settings, none of its own events has."""
        number, crust = held_by([*self.regions.values()], vectors), region_of(crusts, vectors)
        for row, region in enumerate(self.regions.values()):
            number[(number == row) & ~np.isin(crust, region_of(crusts, region.sources))] = -1
        return number

    def starts(self, singles: pd.DataFrame, crusts: Sequence[Area]) -> pd.DataFrame:
        """The events to relocate, each with its `host` cluster and its `region`, if any."""
        placed = self.calibrated.cluster_locations.query("located")
        clusters = self.calibrated.clusters.set_index("cluster")
        is_final = placed["gt_km"].notna()
        if self.surfaces is None:
            is_final |= placed["cluster"].map(clusters["placed_by"]) == PlacedBy.EARTH
        starts = singles[
            singles["located"] & ~singles["event_id"].isin(placed["event_id"][is_final])
        ]
        joint = self.calibrated.earth_locations.drop_duplicates("event_id").set_index("event_id")
        starts = starts.set_index("event_id")
        keeps_depth = may_be_deep(starts)
        joint = joint[~joint.index.isin(starts.index[keeps_depth])]
        starts[_PLACE] = joint[_PLACE].reindex(starts.index).fillna(starts[_PLACE])

        members = self.calibrated.members
        left = members[~members["event_id"].isin(placed["event_id"])]
        left = left.merge(self.hosts["calibration_level_km"].reset_index(), on="cluster")
        left = left.sort_values(["calibration_level_km", "cluster"]).drop_duplicates("event_id")
        host = left.set_index("event_id")["cluster"].reindex(starts.index)
        at = self.hosts.reindex(host).set_axis(starts.index)
        number = self._region_numbers(unit_vectors(starts["latitude"], starts["longitude"]), crusts)
        region = pd.Series(np.array([*self.regions, None], object)[number], starts.index, "str")
        return starts.assign(
            host=host,
            joint_depth_uncertainty_km=joint["depth_uncertainty_km"].reindex(starts.index),
            host_depth_km=at["depth_km"].mask(keeps_depth),
            from_host_km=distance_km(*(t[c] for t in (at, starts) for c in _PLACE[:2])),
            region=region.where(starts["depth_km"] <= DEEPEST_KM).mask(
                host.notna(), at["earth_region"]
            ),
        ).reset_index()

    def groups(
        self, starts: pd.DataFrame, like: Model
    ) -> Iterator[tuple[pd.DataFrame, Model, Region | None]]:
        """The events of each region, and of each cluster that has a crust of its own."""
        for name, some in starts.groupby("region"):
            yield some, self.regions[str(name)].model(like), self.regions[str(name)]
        crusts = self.calibrated.crusts
        for name, some in starts[starts["region"].isna()].groupby("host"):
            crust = crust_from_table(crusts[crusts["cluster"] == name])
            yield some, like.with_crust(crust).without_conrad(), None

    def of_hosts(self, locations: pd.DataFrame) -> np.ndarray:
        """The covariance that each event shares with its host."""
        at = self.hosts.loc[locations["host"]]
        further = np.zeros((len(locations), N_UNKNOWNS, N_UNKNOWNS))
        further[:, EPICENTRE, EPICENTRE] = transported_covariance(
            np.reshape([self._of_clusters[name] for name in at.index], (-1, 2, 2)),
            *(unit_vectors(table["latitude"], table["longitude"]) for table in (at, locations)),
        )
        further[:, [DEPTH, TIME], [DEPTH, TIME]] = self._least_errors.loc[at.index] ** 2
        further[:, DEPTH, DEPTH] *= ~locations["depth_basis"].isin(_OWN_DEPTHS).to_numpy()
        return further


def _patches(locator: Locator, starts: pd.DataFrame, picks: Picks, model: Model) -> pd.DataFrame:
    """The patch corrections, which belong to the single events' crust, for times in `model`."""
    assert locator.priors is not None
    patches = locator.priors.corrections
    row = rows_of(picks.reading, patches["reading"])
    patches, row = patches[row >= 0], row[row >= 0]
    paths, change_s = picks.paths.take(row), np.zeros(len(row))
    rays = (
        phases.ANY_P + np.minimum(picks.wave[row], 1),
        paths.source,
        paths.depth_km,
        paths.receiver,
    )
    for mask, single in locator.models_of(starts):
        rows = mask[picks.event[row]]
        change_s[rows] = (predict(single, *rays).time_s - predict(model, *rays).time_s)[rows]
    return patches.assign(correction_s=patches["correction_s"] + np.nan_to_num(change_s))


def _depths_to_hold(
    usual: pd.DataFrame, starts: pd.DataFrame, region: Region | None
) -> pd.DataFrame:
    """The corrections fit the joint solve's depth, or else the cluster's, and not the region's."""
    ours = starts.set_index("event_id").reindex(usual["event_id"]).set_axis(usual.index)
    depths, in_joint = usual.copy(), ours["joint_depth_uncertainty_km"].notna()
    in_joint &= ours["depth_basis"] != DepthBasis.DEPTH_PHASES  # which the joint solve does not use
    follows = ours["host_depth_km"].notna()
    depths.loc[follows, "depth_km"] = ours["host_depth_km"]
    depths.loc[follows, "depth_basis"] = str(DepthBasis.CLUSTER_DEFAULT)
    sizes = region.depth_errors if region else LAYERED_DEPTH_ERRORS
    reach_km = ours["nearest_station_km"], ours["farthest_station_km"]
    crust_km = crust_error_km(sizes, ours["depth_km"] - ours["ground_depth_km"], reach_km)
    crust_km = crust_km.fillna(sizes[-1]).mask(follows, 0.0)  # its host's is added later
    depths.loc[in_joint, "depth_km"] = ours["depth_km"]
    depths.loc[in_joint, "depth_uncertainty_km"] = np.hypot(
        ours["joint_depth_uncertainty_km"], Z_90 * crust_km
    )
    depths.loc[in_joint, "depth_basis"] = str(DepthBasis.JOINT_SOLVE)
    depths["start_depth_km"] = ours["depth_km"]
    return depths


def _with_depths_judged(locations: pd.DataFrame, single_basis: ArrayLike) -> pd.DataFrame:
    """By their whole uncertainty. A joint solve's must also have been resolved by its own picks."""
    basis, depth_km = locations["depth_basis"], locations["depth_km"]
    is_joint = basis == DepthBasis.JOINT_SOLVE
    claimed = basis.mask(is_joint, np.asarray(single_basis))
    stands = ~is_at_limit(
        depth_km, locations["depth_uncertainty_km"], locations["ground_depth_km"]
    ) & is_sharp(
        depth_km,
        locations["depth_uncertainty_km"],
        locations["farthest_station_km"],
        claimed == DepthBasis.DEPTH_PHASES,
    )
    basis = basis.mask(basis.isin(FREE_DEPTHS), str(DepthBasis.SEARCHED))
    judged = locations.assign(depth_basis=claimed.where(claimed.isin(FREE_DEPTHS) & stands, basis))
    return judged.assign(ehb_code=ehb_codes(judged))


def _in_one_model(
    locator: Locator,
    arrivals: pd.DataFrame,
    corrector: Corrector,
    starts: pd.DataFrame,
    model: Model,
    region: Region | None,
) -> Located:
    assert locator.priors is not None
    arrivals = arrivals[arrivals["event_id"].isin(starts["event_id"])]
    picks = Picks.of(starts, arrivals, locator.sites)
    near = branch_corrections(picks, starts, region, corrector.calibrated.path_terms)
    parts = [near[near.groupby("event_id")["reading"].transform("size") >= _LEAST_INFORMED]]
    patches = _patches(locator, starts, picks, model)
    locator = replace(
        locator,
        model=model,
        settings=locator.settings.model_copy(update={"crusts": []}),
        priors=replace(
            locator.priors, depths=_depths_to_hold(locator.priors.depths, starts, region)
        ),
    )
    if corrector.surfaces:
        parts.append(corrections_for(locator, starts, arrivals, corrector.surfaces))
    parts.append(patches[patches["event_id"].isin(pd.concat(parts)["event_id"])])
    found = relocate(
        locator, starts, arrivals, concat("corrections", parts).drop_duplicates("reading")
    )

    poor = fits_poorly(near, found.fits)
    found = Located(
        found.locations[~found.locations["event_id"].isin(poor)],
        found.fits[
            ~found.fits["reading"].isin(arrivals["reading"][arrivals["event_id"].isin(poor)])
        ],
    )

    ours = starts.set_index("event_id").loc[found.locations["event_id"]]
    locations = found.locations.reset_index(drop=True).assign(host=ours["host"].array)
    is_hosted = locations["host"].notna().to_numpy()
    further = np.zeros((len(locations), N_UNKNOWNS, N_UNKNOWNS))
    if region:
        final = Picks.of(locations, arrivals, locator.sites)
        further = shared_errors.of_earth(replace(found, locations=locations), final, model, region)
    further[is_hosted] = corrector.of_hosts(locations[is_hosted])
    hosted = arrivals[arrivals["event_id"].isin(locations["event_id"][is_hosted])]
    event_id = hosted.set_index("reading")["event_id"].reindex(found.fits["reading"])
    locations = _with_depths_judged(
        shared_errors.widened(locations, further), ours["depth_basis"].array
    )
    return Located(locations, found.fits.assign(event_id=event_id.array))


def relocate_others(
    locator: Locator, arrivals: pd.DataFrame, singles: pd.DataFrame, corrector: Corrector
) -> Located:
    """`singles` are the locations of the events of `locator`."""
    alone = singles
    singles = with_lost_events(
        singles, arrivals, locator.sites, corrector.calibrated.earth_locations
    )
    starts = corrector.starts(singles, locator.settings.crusts)
    parts = [
        _in_one_model(locator, arrivals, corrector, *group)
        for group in corrector.groups(starts, locator.model)
    ]
    rest = starts[starts["region"].isna() & starts["host"].isna()]
    if corrector.surfaces and len(rest):
        kriged = corrections_for(locator, rest, arrivals, corrector.surfaces)
        parts.append(relocate(locator, rest, arrivals, kriged))
    locations = concat("locations", (part.locations for part in parts)).set_index("event_id")
    in_earth = locations.index.isin(starts["event_id"][starts["region"].notna()])
    single = alone.set_index("event_id").loc[locations.index[in_earth], _PLACE]
    locations.loc[in_earth, ["latitude_1d", "longitude_1d", "depth_1d_km"]] = single.to_numpy()
    locations = concat("locations", [locations.sort_index().reset_index()])
    return Located(locations, concat("fits", (part.fits for part in parts)))
