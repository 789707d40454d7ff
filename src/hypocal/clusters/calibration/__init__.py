"""The hypocentroid: the second half of Jordan and Sverdrup's (1981) decomposition.

The path errors that cancel in the cluster vectors all bear on it. To calibrate a cluster is to
place it by data that such errors bias little (Karasözen et al., 2019, section 3):

    direct     by the readings of near stations
    in_earth   by all local and regional readings, through the joint solve of a 3-D Earth
    sites      what either of those rests on
    indirect   by events whose locations are known
    choice     tries a direct and the indirect method, and takes the better
"""
