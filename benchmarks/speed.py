"""Speed beside peers. Kernels are timed compiled: each time is the best of a few calls.

mloc and iLoc are not run. Their times, from `data/peers`, are scaled to this machine by how long
ObsPy takes to read the Tunisia bulletin.
"""

import resource
import time
import warnings

import numpy as np
import obspy
import pandas as pd
from obspy.taup import TauPyModel

import hypocal
from evaluation import datasets as d
from evaluation.dense_hdc import random_system
from evaluation.one_hdc_run import made_cluster, one_run
from hypocal.clusters.hdc.covariance import event_covariances
from hypocal.maths.sphere import unit_vectors
from hypocal.traveltimes import phases
from hypocal.traveltimes.model import make_model
from hypocal.traveltimes.prediction import predict
from hypocal.traveltimes.receivers import Receivers

YARDSTICK_S, ILOC_S, MLOC_200_S, MLOC_ALASKA_S = 2.1, 41.2, 143.3, 112.7


def cpu_s(work, repeats=3):
    times_s = []
    for _ in range(repeats):
        began = time.process_time()
        work()
        times_s.append(time.process_time() - began)
    return min(times_s)


def show(name, ours_s, peer, peer_s):
    print(
        f"{name}: {ours_s:.3g} s; {peer} {peer_s:.3g} s; ratio {peer_s / ours_s:,.0f}", flush=True
    )


def reading(name, format_name):
    (path,) = map(d.data, d.SETS[name][0].values())
    with warnings.catch_warnings(action="ignore"):
        theirs_s = cpu_s(lambda: obspy.read_events(path, format_name), 1 + (name == "tunisia"))
    show(f"Reading {name}", cpu_s(lambda: hypocal.read_bulletin(path)), "ObsPy", theirs_s)
    return theirs_s


def travel_times(count=200_000):
    rng, taup, model = np.random.default_rng(0), TauPyModel("ak135"), make_model()
    degrees, depth_km = rng.uniform(1, 95, count), rng.uniform(0, 100, count)
    sites = Receivers.at_sea_level(unit_vectors(0.0 * degrees, degrees))
    sources, phase = np.tile([1.0, 0, 0], (count, 1)), np.full(count, phases.ANY_P)
    ours_s = cpu_s(lambda: predict(model, phase, sources, depth_km, sites)) / count
    rays = list(zip(depth_km, degrees, strict=True))[:50]
    theirs_s = cpu_s(lambda: [taup.get_travel_times(*ray, ["P", "p"]) for ray in rays], 1) / 50
    show("One travel time", ours_s, "TauP", theirs_s)


def calibration(tables):
    """Cleaned to 3σ and placed, in ak135 and without the split-half check, as mloc does."""
    located = hypocal.locate(tables)
    members = pd.DataFrame({"cluster": "all", "event_id": tables.events["event_id"], "named": True})
    return lambda: hypocal.calibrate(
        tables, located, members, crust="ak135", split_half_check=False, earth=False
    )


def dense_solve(system, residual_s):
    """A lean dense solve. `evaluation.dense_hdc` is slower, and would flatter the ratio."""
    root, count = np.sqrt(system.weight), len(system.event_prior)
    design = np.zeros((len(root), count, 4))
    design[np.arange(len(root)), system.event] = system.gradient * root[:, None]
    design = design.reshape(len(root), -1)
    means = np.linalg.qr(root[:, None] * (system.path[:, None] == np.unique(system.path)))[0]
    inverse = np.linalg.pinv(design - means @ (means.T @ design))
    return inverse @ (root * residual_s), inverse @ inverse.T


def main():
    scale = reading("tunisia", "IMS10BULLETIN") / YARDSTICK_S
    reading("iiees", "NORDIC")
    travel_times()
    tunisia = d.merged("tunisia")
    show("Locating Tunisia", cpu_s(lambda: hypocal.locate(tunisia)), "iLoc", scale * ILOC_S)
    system, residual_s = random_system(200, 125, share=0.8)
    ours_s = cpu_s(
        lambda: (system.solve(residual_s, np.zeros((200, 4))), event_covariances(system))
    )
    show(
        "One solve with covariances, 200 events",
        ours_s,
        "dense",
        cpu_s(lambda: dense_solve(system, residual_s), 1),
    )
    cluster, mloc_s = made_cluster(200, 100), scale * MLOC_200_S
    show("One HDC run, 200 events", cpu_s(one_run(cluster)), "mloc", mloc_s)
    show("The same, fully cleaned", cpu_s(calibration(cluster)), "one mloc run", mloc_s)
    show(
        "Alaska, fully cleaned",
        cpu_s(calibration(d.merged("alaska"))),
        "mloc",
        scale * MLOC_ALASKA_S,
    )
    large_s = cpu_s(calibration(made_cluster(10_000, 30)), 1)
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    print(f"10,000 events of 30 readings: {large_s:.0f} s; this process peaked at {peak_gb:.1f} GB")


if __name__ == "__main__":
    main()
