"""Made-up studies of a crust that is slower to the east of a fault, with a known truth."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import pandas as pd

import hypocal
from evaluation import making as m
from evaluation.truth import beside
from hypocal.maths.sphere import offsets_km, unit_vectors
from hypocal.tables import seconds

CENTRE = (35.0, 50.0)


def network(centre=CENTRE, radius_km=50.0, prefix="S"):
    """A spiral of ten stations."""
    return m.ring(np.arange(10) * 137.5, np.linspace(0.15, 1.0, 10) * radius_km, centre, prefix)


def swarm(count=30, centre=CENTRE, radius_km=50.0, seed=0):
    """Under a network of that radius."""
    rng = np.random.default_rng(seed)
    depth_km = rng.uniform(0.1, 0.24, count) * min(radius_km, 50.0)
    return m.quakes(rng.normal(0, 0.06 * radius_km, (count, 2)), depth_km, centre)


def picks_across_fault(truth, stations, names=("P", "S"), centre=CENTRE, noise_s=0.02):
    """Each time grows by 4% of the part that a straight ray spends east of the centre."""
    arrivals = m.picks(truth, stations, names, noise_s)
    events = truth.set_index("event_id").loc[arrivals["event_id"]]
    sites = stations.set_index("station").loc[arrivals["station"]]
    ends_km = [
        offsets_km(unit_vectors(*centre), unit_vectors(t["latitude"], t["longitude"]))[:, 0]
        for t in (events, sites)
    ]
    share = np.abs(np.diff(np.maximum(ends_km, 0.0), axis=0) / np.diff(ends_km, axis=0))[0]
    travel_s = seconds(arrivals["time"]) - seconds(events["time"])
    return arrivals.assign(time=m.shifted(arrivals["time"], 0.04 * share * travel_s))


@dataclass(frozen=True)
class Run:
    """The public steps, each taken when it is first needed. The crust is ak135's, and is held."""

    truth: pd.DataFrame
    merged: object
    options: dict
    """For `calibrate`, besides the settings of the clusters."""
    settings: dict

    @classmethod
    def of(cls, truth, arrivals, stations, **merging):
        tables = m.merged(truth, arrivals, stations, **merging)
        return cls(truth, tables, {"crust": "ak135"}, {"split_half_check": False})

    def given(self, **options):
        return self._sharing(replace(self, options=self.options | options))

    def with_clusters(self, **settings):
        return self._sharing(replace(self, settings=self.settings | settings))

    def _sharing(self, other):
        vars(other)["located"] = self.located
        return other

    @cached_property
    def located(self):
        return hypocal.locate(self.merged, "ak135")

    @cached_property
    def solved(self):
        members = hypocal.select_clusters(self.merged, self.located, **self.settings)
        return hypocal.calibrate(
            self.merged, self.located, members, **self.options, **self.settings
        )

    @cached_property
    def corrected(self):
        return hypocal.correct(self.merged, self.located, self.solved, crust="ak135")

    @cached_property
    def final(self):
        return hypocal.build_catalogue(self.merged, self.located, self.solved, self.corrected)

    @property
    def events(self):
        """The catalogue beside the truth."""
        both = beside(self.final.catalogue, self.truth)
        assert len(both) == len(self.truth), "an event was lost, and would escape every check"
        return both

    @property
    def cluster(self):
        (row,) = self.solved.clusters.to_dict("records")
        return pd.Series(row)

    @property
    def region(self):
        (row,) = self.solved.earth_regions.to_dict("records")
        return pd.Series(row)


def fault_study(count=30, centre=CENTRE, radius_km=50.0):
    truth, stations = swarm(count, centre, radius_km), network(centre, radius_km)
    return Run.of(truth, picks_across_fault(truth, stations, centre=centre), stations)


@cache
def usual():
    return fault_study()
