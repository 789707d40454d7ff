"""Clusters, by the hypocentroidal decomposition (HDC) of Jordan and Sverdrup (1981).

Each hypocentre is the cluster's mean, its hypocentroid, plus a cluster vector.

    selection      which events form a cluster
    hdc/           the cluster vectors, from all readings, with the path errors projected out
    calibration/   the hypocentroid, from near readings or from reference events
    solve          the two in turn, for one cluster, with its `own_crust`
    batch          many clusters, from tables to the tables of `results`
    in_earth       the same again in a 3-D Earth, taking over from `layered_first`
"""
