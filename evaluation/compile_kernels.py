"""Compile the kernels once, so that workers and jobs neither repeat it nor count its time."""

import hypocal
from evaluation import making as m

if __name__ == "__main__":
    truth, stations = m.quakes([(n, n % 3) for n in range(24)]), m.ring(range(0, 360, 30), 60)
    tables = m.merged(truth, m.picks(truth, stations, ("P", "S"), 0.05), stations)
    located = hypocal.locate(tables)
    solved = hypocal.calibrate(tables, located, hypocal.select_clusters(tables, located))
    assert solved.earth_regions["n_nodes"].notna().all(), "the rays' kernel was not reached"
