"""The cluster vectors of Jordan and Sverdrup's (1981) hypocentroidal decomposition.

Four things pass between the functions here, and none is ever changed in place:

    hypocentres      where the events are now
    readings         what was observed; `paths` numbers their station-phases
    reading_errors   how well each reading is picked, as its residuals show
    fit              the path terms, and the residuals about them

`cluster_vectors` has the equations, and solves them. `state` holds the four together, and
`iteration` leads from one state to the next. `cleaning`, `crossovers`, `clocks` and `depths` are
an analyst's decisions, and `relocation` takes them in order. `ellipses` gives the uncertainties,
with `jackknife` where there are differential times, and `split_half` checks them.
"""
