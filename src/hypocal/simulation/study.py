"""Write a simulated study as real bulletin files, so that the real readers run."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from hypocal.formats.writers.bulletins import write_bulletin
from hypocal.formats.writers.events import write_csv
from hypocal.formats.writers.layout import Listing
from hypocal.formats.writers.nordic import station0
from hypocal.maths.ellipses import CHI2_90, Z_90
from hypocal.maths.sphere import (
    KM_PER_DEG,
    azimuth_deg,
    coordinates,
    displace,
    separation_km,
    unit_vectors,
)
from hypocal.runtime.errors import InputError
from hypocal.runtime.files import write_text
from hypocal.simulation import geography
from hypocal.simulation.earth import Earth
from hypocal.simulation.files import BULLETINS, CONFIG
from hypocal.simulation.physical.study import write_physical_study
from hypocal.simulation.recording import record
from hypocal.simulation.sources import with_polarities_and_amplitudes
from hypocal.tables import frame, timestamps
from hypocal.traveltimes.layers import AK135_CRUST


class _Agency(NamedTuple):
    """Its origins are drawn around the truth, not located."""

    author: str
    bias_km: tuple[float, float]
    """East and north."""
    scatter_km: float
    networks: tuple[str, ...]
    """Those whose readings it lists."""
    least_readings: int = 4
    """Of its own network, for it to list an event."""


_AGENCIES = {
    "temporary": _Agency("TMP", (0.0, 0.0), 1.5, ("temporary",)),
    "insn": _Agency("INS", (0.0, 3.0), 6.0, ("insn",)),
    "irsc": _Agency("IRS", (3.0, -4.0), 11.0, ("irsc",)),
    "isc": _Agency("ISC", (-6.0, -6.0), 6.0, ("isc", "insn"), least_readings=5),
}
_LEAST_SIGNED_MAGNITUDE = 4.5  # for which the national network reads polarities
_REFERENCES_PER_SEQUENCE = 3
_REFERENCE_KM, _REFERENCE_S = 1.5, 0.3
_FAULTY_STATION, _FAULT_S = "N003", 2.5


def _listed(
    name: str, n_events: int, readings: pd.DataFrame, stations: pd.DataFrame
) -> tuple[np.ndarray, pd.DataFrame]:
    """A mask of the events that this agency lists, and the readings that it gives for them."""
    network = stations["agency"].to_numpy()[readings["station_row"]]
    lists = {
        key: np.bincount(readings["event"][network == key], minlength=n_events)
        >= agency.least_readings
        for key, agency in _AGENCIES.items()
    }
    listed = lists[name]
    if name == "irsc":  # it also lists what nobody else could, so that no event is lost
        unlisted = ~np.any(list(lists.values()), axis=0)
        listed = listed | unlisted
        network = np.where(unlisted[readings["event"]] & (network == "insn"), name, network)
    return listed, readings[np.isin(network, _AGENCIES[name].networks) & listed[readings["event"]]]


def _listing(
    rng: np.random.Generator,
    name: str,
    truth: pd.DataFrame,
    readings: pd.DataFrame,
    stations: pd.DataFrame,
) -> Listing:
    agency = _AGENCIES[name]
    listed, mine = _listed(name, len(truth), readings, stations)
    error_km = agency.bias_km + agency.scatter_km * rng.standard_t(4, (len(truth), 2))
    vectors = displace(unit_vectors(truth["latitude"], truth["longitude"]), error_km)
    latitude, longitude = coordinates(vectors)
    ids = "simulated-" + truth.index.astype(str)
    origins = {
        "event_id": ids,
        "time": timestamps(
            truth["time_s"].to_numpy() + rng.normal(0.0, 0.1 * agency.scatter_km, len(truth))
        ),
        "latitude": latitude,
        "longitude": longitude,
        "depth_km": truth["depth_km"].round() if name == "temporary" else 10.0,
        "magnitude": truth["magnitude"] + rng.normal(0.0, 0.1, len(truth)),
        "magnitude_type": "mb" if name == "isc" else "ML",
    }
    sites = unit_vectors(stations["latitude"], stations["longitude"])[mine["station_row"]]
    arrivals = {
        "event_id": ids[mine["event"]],
        "station": stations["station"].array[mine["station_row"]],
        "reported_phase": mine["reported_phase"],
        "time": timestamps(mine["time_s"].to_numpy().round(2)),
        "distance_deg": separation_km(vectors[mine["event"]], sites) / KM_PER_DEG,
        "azimuth_deg": azimuth_deg(vectors[mine["event"]], sites),
        "reading": np.arange(len(mine)),
    }
    events = frame("catalogue", origins).assign(
        author=agency.author, depth_fixed=name != "temporary"
    )
    picks = pd.DataFrame(arrivals).reset_index(drop=True)  # the writer adds the empty columns
    if name in ("temporary", "insn"):
        least = _LEAST_SIGNED_MAGNITUDE if name == "insn" else -np.inf
        picks = with_polarities_and_amplitudes(picks, truth.iloc[mine["event"]], sites, least)
    return Listing(events[listed], frame("origins"), picks)


def _references(rng: np.random.Generator, truth: pd.DataFrame) -> pd.DataFrame:
    """The largest events of the sequences that have no temporary network."""
    chosen = truth[(truth["sequence"] >= 0) & (truth["sequence"] % 2 == 1)].sort_values("magnitude")
    chosen = chosen.groupby("sequence").tail(_REFERENCES_PER_SEQUENCE).sort_index()
    east, north, down, late = rng.normal(size=(len(chosen), 4)).T
    vectors = displace(
        unit_vectors(chosen["latitude"], chosen["longitude"]),
        np.c_[east, north] * _REFERENCE_KM / np.sqrt(CHI2_90),
    )
    latitude, longitude = coordinates(vectors)
    return pd.DataFrame(
        {
            "time": timestamps(chosen["time_s"].to_numpy() + late * _REFERENCE_S / Z_90),
            "latitude": latitude,
            "longitude": longitude,
            "depth_km": np.maximum(chosen["depth_km"].to_numpy() + 1.5 * down, 0.5).round(1),
            "uncertainty_km": _REFERENCE_KM,
            "time_uncertainty_s": _REFERENCE_S,
            "source": "simulated local network",
        }
    )


def write_study(folder: str | Path, events: int, seed: int, blunders: float = 0.02) -> None:
    folder = Path(folder)
    rng = np.random.default_rng(seed)
    stations = geography.stations()
    truth = geography.events(rng, events)
    earth = Earth(unit_vectors(stations["latitude"], stations["longitude"]), geography.CENTRE)
    readings = record(rng, truth, stations, earth, blunders)
    faulty = (stations["station"] == _FAULTY_STATION).to_numpy()[readings["station_row"]]
    start_s = geography.sequence_starts_s()[0] + 5 * 86400.0
    readings.loc[
        faulty & readings["time_s"].between(start_s, start_s + 200 * 86400.0), "time_s"
    ] += _FAULT_S
    for name, (file, format_name) in BULLETINS.items():
        write_bulletin(folder / file, _listing(rng, name, truth, readings, stations), format_name)
    foreign = stations["agency"] == "isc"
    write_text(folder / "STATION0.HYP", station0(stations[~foreign], AK135_CRUST))
    write_csv(
        folder / "international-stations.csv",
        stations.loc[foreign, ["station", "latitude", "longitude", "elevation_m"]],
    )
    write_csv(folder / "reference-events.csv", _references(rng, truth))
    truth.insert(0, "time", timestamps(truth.pop("time_s").to_numpy()))
    write_csv(folder / "truth.csv", truth)


def simulate(
    folder: str | Path, events: int = 1500, seed: int = 1, earth: str | None = None
) -> None:
    """Write simulated bulletins, stations, reference events, `config.yaml` and `truth.csv`.

    They are of a simulated Iran, unless `earth` is `local` or `regional`: then the seed draws an
    Earth with three-dimensional speeds, and a network of that size.
    """
    if events < 1 or seed < 0:
        raise InputError("a simulation needs at least one event, and a seed of zero or more.")
    if earth is None:
        write_study(folder, events, seed)
        write_text(Path(folder) / "config.yaml", CONFIG.format(folder=""))
    else:
        write_physical_study(Path(folder), events, seed, earth)
