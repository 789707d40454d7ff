"""Write the study of one simulated 3-D Earth as real files."""

from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd

from hypocal.formats.writers.bulletins import write_bulletin
from hypocal.formats.writers.events import write_csv
from hypocal.formats.writers.layout import Listing
from hypocal.maths.ellipses import CHI2_90, Z_90
from hypocal.maths.sphere import coordinates, displace, unit_vectors
from hypocal.runtime.errors import InputError
from hypocal.runtime.files import write_text
from hypocal.simulation.files import PHYSICAL_CONFIG, PHYSICAL_REFERENCES
from hypocal.simulation.physical import picking
from hypocal.simulation.physical.layout import SCALES, Layout
from hypocal.simulation.physical.structure import Structure, speeds_km_s
from hypocal.tables import frame, timestamps

_REFERENCED_SEQUENCE = 1  # outside the network
_REFERENCE_S, _REFERENCE_DEPTH_KM = 0.3, 2.5


def _moved(events: pd.DataFrame, error_km: np.ndarray, error_s: np.ndarray) -> pd.DataFrame:
    vectors = displace(unit_vectors(events["latitude"], events["longitude"]), error_km)
    latitude, longitude = coordinates(vectors)
    time = timestamps(events["time_s"].to_numpy() + error_s)
    return pd.DataFrame({"time": time, "latitude": latitude, "longitude": longitude})


def _listing(
    rng: np.random.Generator, truth: pd.DataFrame, picks: pd.DataFrame, width_km: float
) -> Listing:
    """The agency's origins are drawn around the truth, not located."""
    scatter_km = 1.5 + 0.006 * width_km
    error_km = scatter_km * (rng.normal(size=2) + rng.standard_t(4, (len(truth), 2)))
    ids = "simulated-" + truth.index.astype(str)
    origins = _moved(truth, error_km, rng.normal(0.0, 0.15 * scatter_km, len(truth))).assign(
        event_id=ids,
        depth_km=10.0,
        magnitude=truth["magnitude"] + rng.normal(0.0, 0.1, len(truth)),
        magnitude_type="ML",
    )
    arrivals = picks[["station", "reported_phase"]].assign(
        event_id=ids[picks["event"]],
        time=timestamps(picks["time_s"].to_numpy().round(2)),
        reading=picks.index,
    )
    events = frame("catalogue", origins).assign(author="NET", depth_fixed=True)
    return Listing(events, frame("origins"), arrivals)


def _references(rng: np.random.Generator, truth: pd.DataFrame) -> pd.DataFrame:
    """One to four large events. Their errors are independent, and of the stated size."""
    sequence = truth[truth["sequence"] == _REFERENCED_SEQUENCE]
    chosen = sequence.nlargest(rng.integers(1, 5), "magnitude").sort_index()
    radius_km = rng.uniform(1.0, 3.0, len(chosen)).round(1)
    east, north, down, late = rng.normal(size=(4, len(chosen)))
    error_km = np.c_[east, north] * radius_km[:, None] / np.sqrt(CHI2_90)
    depth_km = chosen["depth_km"].to_numpy() + down * _REFERENCE_DEPTH_KM / Z_90
    return _moved(chosen, error_km, late * _REFERENCE_S / Z_90).assign(
        depth_km=np.maximum(depth_km, 0.0).round(1),
        uncertainty_km=radius_km,
        depth_uncertainty_km=_REFERENCE_DEPTH_KM,
        time_uncertainty_s=_REFERENCE_S,
        source=[f"simulated survey {number + 1}" for number in range(len(chosen))],
    )


def write_physical_study(folder: Path, events: int, seed: int, scale: str) -> None:
    """A seed that three divides gives a fault, and an odd one gives reference events."""
    if scale not in SCALES:
        raise InputError(f"there is no simulated Earth '{scale}'. Choose {' or '.join(SCALES)}.")
    # The Earth and the network have their own numbers, so that `events` changes neither.
    earth_rng, rng = np.random.default_rng([seed, list(SCALES).index(scale)]).spawn(2)
    has_fault = seed % 3 == 0
    structure = Structure.drawn(earth_rng, has_fault)
    layout = Layout.drawn(earth_rng, SCALES[scale], structure.moho_km)
    speeds = speeds_km_s(
        earth_rng, structure, layout.grid, layout.sequences_km[0], layout.strikes[0]
    )
    stations, truth = layout.stations(), layout.events(rng, events, has_fault)
    magnitude, picks = picking.onsets(rng, truth, stations, layout.width_km)
    truth.insert(4, "magnitude", magnitude)
    of_pick = truth.iloc[picks["event"]]
    # An analyst names a first arrival by its distance, and so errs near the crossover.
    is_head_wave = picks["distance_km"] > structure.crossover_km(of_pick["depth_km"].to_numpy())
    picks = picks.assign(
        station=stations["station"].array[picks["station_row"]],
        reported_phase=np.array(["Pg", "Pn", "Sg", "Sn"])[2 * picks["is_s"] + is_head_wave],
        time_s=of_pick["time_s"].to_numpy()
        + picking.travel_times_s(picks, truth, stations, layout.grid, speeds)
        + picking.errors_s(rng, picks, len(stations)),
    )
    write_bulletin(folder / "network.out", _listing(rng, truth, picks, layout.width_km), "nordic")
    write_csv(folder / "stations.csv", stations)
    config = PHYSICAL_CONFIG.format(scale=scale, seed=seed)
    references = _references(rng, truth)
    if seed % 2 and len(references):
        write_csv(folder / "reference-events.csv", references)
        config += PHYSICAL_REFERENCES
    else:
        (folder / "reference-events.csv").unlink(missing_ok=True)  # of another seed
    write_text(folder / "config.yaml", config)
    network = {"network_width_km": layout.width_km, "is_one_sided": layout.is_one_sided}
    write_csv(folder / "true-earth.csv", pd.DataFrame([asdict(structure) | network]))
    truth.insert(0, "time", timestamps(truth.pop("time_s").to_numpy()))
    write_csv(folder / "truth.csv", truth)
