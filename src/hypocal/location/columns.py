"""Column numbers of the plain arrays that the location kernels share."""

# One row a reading, sorted by event, place and time. X, Y, Z is the site's unit vector. A
# CORRECTION with an error of zero leaves the usual errors in force.
X, Y, Z, HEIGHT, OBSERVED, CORRECTION, ERROR_FACTOR, ROUNDING = range(8)
REPORTED, FIRST_WAVE, IS_EARLIEST, IS_LOCKED, PLACE, RANK, CORRECTION_ERROR = range(8, 15)
N_READING_COLUMNS = 15

# How each reading fits the current hypocentre. SHARED is its part of the correlated error, in
# units of MODEL_ERROR; GRADIENT starts four columns: east, north, depth and time.
PHASE, RESIDUAL, PICK_ERROR, MODEL_ERROR, PRIOR, KNOT, SHARED, WEIGHT, VERDICT = range(9)
DISTANCE, SIN_AZIMUTH, COS_AZIMUTH, PICK_SCORE, MODEL_SCORE, APPLIED, GRADIENT = range(9, 16)
N_FIT_COLUMNS = 20
USED, OUTLIER, NO_PHASE, REPEAT, OUT_OF_RANGE = range(5)  # verdicts

# A hypocentre: X, Y, Z, then these. SCALE multiplies all errors of the event.
DEPTH, TIME, SCALE, COST = range(3, 7)
N_STATE = 7
