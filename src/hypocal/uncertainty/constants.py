"""The constants that size the errors, the weights and the ellipses.

Errors are standard deviations unless they are called 90%. Under each constant stand its meaning,
and then its origin: `Derived`, `Source`, `Tuned` or `Judged`. `tools/write_constants_reference.py`
makes `docs/constants.md` of this file, and defines those four words there.
Limits of a search, and of when a depth counts as resolved, stand beside their methods.
"""

# --- Typical errors of a reading ---

NODES_KM = (0.0, 30.0, 100.0, 200.0, 500.0, 1500.0, 2500.0, 3500.0, 20100.0)
"""Distances between which typical errors are linear.
Judged: they part local, regional, upper-mantle and teleseismic paths."""
P_PICK_S = (0.07, 0.12, 0.22, 0.35, 0.6, 0.8, 0.8, 0.55, 0.7)
"""A first P's own error at each node: the pick, and the ground under the station.
Judged: iLoc's priors, 0.8 to 1.2 s, peak at the same distances. The first pass rescales it."""
P_MODEL_S = (0.08, 0.18, 0.42, 0.8, 1.3, 1.6, 1.4, 0.8, 0.9)
"""A P wave's model error at each node, which neighbouring paths share.
Judged: iLoc's is 0.77 s at all distances. The first pass rescales it."""
CRUSTAL_PICK_GROWTH = (0.003, 1500.0)
"""What Pg and Pb add to `P_PICK_S` in quadrature, in s/km, and the km at which that ends.
Judged: they come in the coda of Pn."""
LATER_P_PICK = (2.0, 1.3)
"""For Pdiff, PKPab, PKiKP, PcP and PP: the factor on `P_PICK_S`, and the least error in s.
Judged: the least is iLoc's prior for PcP."""
DEPTH_PHASE_PICK = (1.8, 1.0)
"""The same for pP, sP and pwP. Judged: the least is mloc's default for pP."""
LATER_S_PICK = (4.5, 2.0)
"""The same for SKS, ScS and sS. Judged: iLoc's priors are 1.3 to 1.8 s."""
FIRST_S_PICK_FACTORS = (1.7, 1.7, 1.8, 2.0, 2.3, 2.8, 3.2, 4.0, 4.0)
"""A first S's own error over a first P's, at each node. Judged: about Vp/Vs nearby."""
CRUSTAL_S_PICK_FACTOR = 1.7
"""The own error of Sg, Sb and Lg over that of Pg. Judged: about Vp/Vs."""
S_MODEL_FACTOR = 1.8
"""The model error of S over that of P. Derived: one relative error of speed, at Vp/Vs of 1.8."""
S_MINUS_P_MODEL_FACTOR = 0.6
"""The model error of S-P over that of S.
Judged: between 0.44 for equal relative errors, and 0.84 at `WAVE_SEPARATION`."""
RESCALING_PRIOR_READINGS = 100.0
"""The first pass rescales the typical errors; they count as this many readings. Judged."""
RESCALING_MOST_READINGS = 2000.0
"""One node's readings count as this many at most. Judged."""
RESCALING_NEIGHBOUR_SHARE = 0.3
"""How much the readings of the next distance node count. Judged."""
RESCALING_MOST_LEVERAGE = 0.6
"""A residual that the solution has absorbed more than this tells nothing of its error. Judged."""
RESCALING_MOST_KNOT_VARIANCE = 0.7
"""Nor does a shared error that keeps more than this share of its prior variance. Judged."""
RESCALING_PICK_RANGE = (0.3, 4.0)
"""Limits of the factor on own errors. Judged."""
RESCALING_MODEL_RANGE = (0.6, 4.0)
"""Limits of the factor on model errors.
Judged: they shrink less freely, since the part that moves an epicentre leaves no residual."""

# --- Correlation of model errors ---

AZIMUTH_SCALE = 1.2
"""Separation for a radian of azimuth; the correlation is 1/e at 49°. Judged."""
DISTANCE_SCALE = 0.9
"""Separation for a unit of log distance; the correlation is 1/e at a factor of 3. Judged."""
DISTANCE_OFFSET_KM = 20.0
"""Added before the logarithm, so that short paths stay alike. Judged."""
WAVE_SEPARATION = 0.6
"""Separation of P and S on one path, which then correlate at 0.55. Judged."""
UNEXPLAINED_SHARE = 0.25
"""Of the model variance, what a residual keeps once the shared errors are solved for. Judged."""

# --- Robust weights ---

STUDENT_DEGREES = 4.0
"""Degrees of freedom of the Student's t that every locator and the crust's inversion assume.
Judged: a common choice for heavy tails."""
BLUNDER_DENSITY = 0.002
"""The flat density of blunders over the t's peak; 6.6 errors is as likely a blunder. Judged."""
REJECTED_DENSITY = 0.008
"""What a rejected reading costs where solutions are compared; as much as 4.9 errors. Judged."""
UNNAMED_REJECTED_SHARE = 0.25
"""The share of that density which a reading gets under an unlikely name. Judged."""
LEAST_NAMING_DENSITY = 1e-4
"""A floor, so that a reading that fits nothing keeps its likeliest name. Judged."""
SCALE_SHARE = 1.0 / 3.0
"""The quantile of an event's residuals that sets the scale of its errors.
Judged: it stays low where an entry mixes two earthquakes."""
SCALE_QUANTILE = 0.431
"""That quantile for errors of the expected size. Derived: of a standard normal's magnitude."""
TINY_NETWORK = (4.0, 0.05)
"""That scale is one at least, or a network's reach over a km if that is less, but not under b.
Judged: a tiny network is picked finely, and the typical errors would exceed its moveout."""
HALF_WEIGHT_Z2 = 12.0
"""In direct calibration, a path with this squared residual gets half its weight. Judged."""
DIRECT_SCALE_PRIOR = (4.0, 1.0)
"""That square is first divided by (a + chi-square) / (b + paths), if this exceeds one. Judged."""
FIRST_FIT_SPREAD = (1.0, 3.0, 0.003)
"""Before any fit, a path's residual may spread by a s + b lateral errors + c s/km. Judged."""
FIRST_FIT_WIDTH = 3.0
"""At this many such spreads it gets half its weight. Judged."""
CAUCHY_WIDTH = 2.4
"""Width, in errors, of the weights in the fit of Vp/Vs. Derived: 95% efficient for normal data."""

# --- Single events ---

EPICENTRE_FLATTENING = (1.0, 1.4, 1.6, 1.2, 0.7, 0.6, 0.7, 1.0, 1.0)
"""Factors on the errors, at each node, by which the final epicentre is weighted.
Tuned: on Tunisia, against the ISC."""
EPICENTRE_S_FACTOR = 0.7
"""A further factor on the errors of S there. Tuned: on Tunisia."""
EPICENTRE_CORRELATED_SHARE = 0.2
"""The share of the variance that those weights take as correlated. Tuned: on Tunisia."""
LEAST_PATCH_READINGS = 10
"""Fewest readings behind a patch correction. Tuned: on Tunisia."""
PATCH_PRIOR_READINGS = 3.0
"""A patch correction is shrunk as if by this many residuals of zero. Judged."""
PATCH_CLIP = 2.5
"""Residuals enter it clipped at this many typical errors. Judged."""
SINGLE_PRIOR_DEGREES = 8.0
"""Jordan and Sverdrup's K: the prior errors count as this many residuals.
Source: Bratt and Bache (1988), as LocSAT quotes them."""
REWEIGHTING_LOSS = 1.15
"""The variance of a reweighted fit over its formal variance.
Derived: for our weights it is 1.14 with normal errors (and 1.40 with the t's own)."""
TILT = 0.55
"""The size, in model errors, of a tilt of the times across the network, which no residual shows.
Tuned: by trial; its checks are the coverage of the simulation and of Wells from afar."""
CORRECTED_TILT = 0.6
"""With a kriged correction, this share of its error replaces the model error in the tilt.
Tuned: by trial; its check is the coverage of the simulated Iran."""
CORRECTION_OWN_SHARE = 0.25
"""Of a kriged correction's variance, what neighbouring stations do not share. Judged."""
AMBIGUOUS_ODDS = 0.05
"""A rival epicentre with better odds than this makes a location ambiguous. Judged."""
RIVAL_CHI2_FACTOR = 2.0
"""A rival lies outside the ellipse by this factor in chi-square. Judged."""
RIVAL_REACH = 1.3
"""The ellipse then grows until the rival's chi-square is under the 90% limit over this. Judged."""

# --- Depths of single events ---

PROFILE_ERROR = 1.3
"""The error of a layered model that all azimuths share, in model errors.
Judged: a Moho that is 7 km off delays Pn by 1.5 s."""
VAGUE_DEPTH_KM = 20.0
"""Whether a depth z is resolved is judged under the prior 1 / (this + z)². A smaller network
takes its own reach instead. Judged."""
ABOVE_STATIONS_ODDS = 0.25
"""The factor on a depth's prior above the highest station around.
Judged: networks mostly stand on the ground, but those of mines and of volcanoes' flanks do not."""
SMALL_NETWORK_KM = 10.0
"""A network that reaches less far than this is small. Judged: the default depth."""
SMALL_NETWORK_SHARE = 0.8
"""Of a small network's events, those that lie no deeper than it reaches. Judged."""
DEPTH_ZONES_KM = (40.0, 80.0, 160.0, 320.0)
"""The depths that part the zones, among which the first pass shares out the events.
Judged: the crust, and then factors of two."""
FIRST_ZONE_SHARES = (0.9, 0.03, 0.03, 0.02, 0.01, 0.01)
"""In the first pass, the shares of the events at the usual depth and in each zone.
Judged: it seldom starts a weak event deep."""
WORLD_ZONE_SHARES = (0.72, 0.03, 0.1, 0.08, 0.04, 0.03)
"""The same before anything is known of a study. Judged: about a quarter of the world's are deep."""
ZONE_PRIOR_EVENTS = 4.0
"""Those shares count as this many events, and so do a study's among an event's neighbours.
Judged."""
REPORTED_TRUST = (0.5, 0.8)
"""The chance that an agency is right to call an event shallow, and that its deep depth is right.
The first pass revises both. Judged: a shallow depth is often a convention."""
FREE_DEPTH_PRIOR_KM = 30.0
"""The prior error of a free depth, in the covariance. Judged."""
DEFAULT_DEPTH_UNCERTAINTY_KM = 19.0
"""The 90% uncertainty of `default_depth_km`, before the ground cuts off its upper tail.
Judged: about 10 km, that leaves 15 km."""
REPORTED_DEPTH_UNCERTAINTY = (15.0, 0.2)
"""The 90% uncertainty of an agency's deep depth, where it is right: a km + b depth. Judged."""
USER_DEPTH_UNCERTAINTY_KM = 5.0
"""The 90% uncertainty of a depth that an edit holds. Judged."""
WAVEFORM_DEPTH_UNCERTAINTY_KM = 4.0
"""The 90% uncertainty of a waveform depth whose file gives none.
Source: Maggi et al. (2002), section 2, who give it as a bound."""
SHALLOW_NEIGHBOURS_KM = (20.0, 0.9)
"""The 90% spread of n shallow neighbours' depths, d km away, gains a / n and b sqrt(d) in
quadrature. Tuned: on the simulated Earths and slabs."""
DEEP_NEIGHBOURS_KM = (60.0, 3.0)
"""The same for deep neighbours. Judged: slabs dip."""
OVERBURDEN_DEPTH_ERROR = (0.05, 0.01)
"""Wrong speeds above a source stretch its depth by these shares, in the crust and below it.
Judged: as the speeds' own errors, less what `PROFILE_ERROR` holds of the mantle's."""
AK135_DEPTH_ERRORS = (2.0, 0.15, 8.0)
"""In ak135, sediments add a km to a depth's error. The shape of the profile adds b times the
distance to the nearest station, and c km at most.
Tuned: on the simulated Earths and slabs, and on Parkfield."""
LAYERED_DEPTH_ERRORS = (1.5, 0.12, 6.0)
"""The same in another layered crust, and in a 3-D Earth about a profile that is held.
Tuned: on the same."""
EARTH_DEPTH_ERRORS = (0.5, 0.07, 2.5)
"""The same in a 3-D Earth, which holds most of the sediments. Tuned: on the same."""
OCEANIC_DEPTH_ERROR = (0.2, 4.0)
"""Under b km of water or more, ak135 stretches a crustal depth by the further share a.
Judged: it has 5.8 km/s where oceans have 7 to 8."""
WITHOUT_S = (2.0, 0.25)
"""With P alone a cluster's depth trades off with its origin time, and those errors are a times as
large. From a share b of S picks on, they are not. Tuned: on Parkfield."""
DEPTH_PHASES_DEPTH_ERROR = (1.5, 0.018)
"""With depth phases, all those errors together are a km + b depth at most. Judged."""

# --- Reading errors in a cluster ---

CLASS_BANDS_KM = (30.0, 70.0, 150.0, 300.0, 600.0, 1500.0, 3000.0)
"""Edges of the distance bands that, with the kind of phase, make a class. Judged."""
CLASS_DEGREES = 10.0
"""A station-phase's error counts its class's as this many readings.
Judged: without such shrinking, Wells's ellipses cover half of its events."""
TYPICAL_DEGREES = 10.0
"""A class counts the typical error as this many readings, divided by the square of how many of its
own readings go to one unit of its weight. Judged."""
TAPER_WIDTH = 1.3
"""Width, in errors, of the Gaussian taper under which residuals measure an error.
Tuned: by trial; its checks are the halves of Wells and Alaska, and the two agencies at Fin."""
FACTOR_DEGREES = 7.0
"""A picker's or an event's factor on the errors counts a factor of one as this many readings.
Tuned: by trial, with the same checks."""
FACTOR_RANGE = (0.5, 4.0)
"""Limits of those factors. Judged."""
FACTOR_FAR_KM = 150.0
"""Nearer and farther readings have factors of their own. Judged."""
LEAST_PICK_ERROR_S = 0.02
"""No pick's error is smaller. Judged."""
LEAST_RESIDUAL_SHARE = 0.05
"""A used reading's residual is taken to keep at least this share of its variance. Judged."""
TYPICAL_DIFFERENTIAL_S = 0.05
"""The starting error of each of a differential time's two rows at weight one; the time's is 0.07 s.
Judged: mloc's least error for such a time is 0.05 s."""
STATED_DIFFERENTIAL_S = 0.03
"""A differential time of this stated uncertainty has weight one. Judged."""
LEAST_DIFFERENTIAL_WEIGHT = 0.02
"""A smaller weight counts as this. Judged."""
LEAST_DIFFERENTIAL_S = 0.001
"""No row of a differential time has a smaller error. Judged."""
DECORRELATION_KM = 0.5
"""A differential time's variance doubles for events this far apart. Judged."""
DIFFERENTIAL_SHARED = (0.25, 100.0)
"""The correlation of the differential times of one waveform is measured. Its prior is a, and counts
as b such times. Judged: a lies midway between none and the most."""
MOST_MISSES = 0.25
"""An event leaves its cluster if more than this share of its picks, plus one, miss by 3 errors.
Tuned: on Wells, Alaska and Fin."""
LEAST_MISS_S = 0.1
"""The least error in that test. Tuned: on Wells, Alaska and Fin."""

# --- Relative ellipses ---

CLUSTER_PRIOR_DEGREES = 12.0
"""Jordan and Sverdrup's K for a cluster vector.
Judged: mloc's is 3, but our reading errors are measured from many events."""
ESTIMATION_LOSS = 1.45
"""The variance over the formal one, since weights and trimming follow the residuals.
Tuned: on the halves of Wells and Alaska, and the two agencies at Fin."""
UNSEEN_OUTLIER_LOSS = (9.0, 3.0)
"""With n spare readings that gains a / (n + b), for the outliers that go unseen.
Tuned: on the same."""
MOST_TRIMMED_SHARE = 0.25
"""A greater share of zero weights counts as this. Judged: it must have other causes than misfit."""
STRETCH = 0.03
"""The relative error of the speeds at the source, which stretches the whole pattern. Judged."""
DRIFT_HARMONIC_SHARES = (0.30, 0.36, 0.14, 0.07)
"""Shares of a path error's variance, by harmonic order in azimuth.
Judged: `AZIMUTH_SCALE` implies 0.29, 0.29, 0.14 and 0.07."""
DRIFT_NEAR_KM = 250.0
"""Nearer and farther paths drift apart from each other. Judged."""
DRIFT_LENGTH_KM = 500.0
"""A path term drifts by at least its own size over this distance. Judged."""
UNMODELLED_LENGTH_KM = 100.0
"""What the Earth's unknowns do not hold of a path drifts by its own size over this distance.
Judged: the wider grids are mostly among the unknowns."""
DRIFT_REACH = (1.8, 1.27)
"""At r from the centre of a cluster of radius R, the drift's variance goes as a hypot(r, R) - b R.
Judged: a random walk less its mean gives about 2 and 1.41."""
HETEROGENEITY_RANGE = (0.3, 3.0)
"""Limits of the size of a cluster's path terms, in typical model errors. Judged."""

# --- Depths in a cluster ---

CLUSTER_DEPTH_PRIOR_KM = 10.0
"""The prior error of a free depth, about the cluster's default. Judged."""
CLUSTER_DEPTH_ERROR_KM = 6.0
"""The error of a cluster's depth where none of its events was located alone. Judged."""
CLUSTER_SPREAD_KM = 4.0
"""The spread of a cluster's depths, where too few are free to show it.
Judged: most lie within a seismogenic layer 13 km thick."""
HELD_DEPTH_FACTOR = 1.6
"""The spread of the held depths over the free ones' median deviation.
Judged: it is 1.48 for normal depths."""
OWN_DEPTH_LOOSENING = 2.0
"""Widens a deep event's single-event depth, as the prior of a solve from the same picks. Judged."""
SHARED_DEPTH_SHARE = 0.5
"""Of the least variance among the depths that set a cluster's, what they all share. Judged."""
REFERENCE_DEPTH = (2.0, 3.0)
"""A reference's unstated 90% depth uncertainty: a times its semi-minor axis, b km at least.
Judged."""
DIRECT_DEPTH_FACTOR = 2.0
"""Widens the error of that depth in direct calibration, whose readings find it. Judged."""

# --- Calibration ---

DIRECT_STATION_S = 0.08
"""The delay of Pg under a station, which no number of readings averages down.
Tuned: by trial; its checks are Wells and the simulated clusters."""
STATION_S_FACTOR = 1.5
"""A station's S delay over its P delay, here and in the crust's inversion. Judged."""
LATERAL_SHARE = 0.8
"""The share of a typical model error that is left once the crust's own errors are set apart.
Tuned: by trial; its checks are Wells and the simulated clusters."""
LOG_SIZE_SPREAD = 0.6
"""The error of the logarithms of the station and lateral errors' sizes. Judged."""
TILT_OF_SPEEDS = (0.015, 1.0)
"""In a layered crust, the relative error of the speeds to one side of a cluster is a, and in
quadrature b times the spread of the paths' relative residuals.
Judged: the tilt is as large as what is seen. Its checks are the simulated Earths and Parkfield."""
TILT_REACH_KM = 100.0
"""That tilt acts on this much of a path. Judged: about the width of a crustal block."""
LEFT_OUT_SHARE = 0.25
"""The covariance gains this share of the square of the largest move without one site.
Derived: the variance of two equally likely answers."""
FAR_SITES_KM = (25.0, 50.0)
"""A cluster's sites count as far if the nearest lies beyond b km, and as near within a km.
Tuned: on Parkfield."""
SHARED_BY_SOURCE = 0.5
"""Of a reference's variance, what those from one source share.
Judged: the simulated clusters assume the same, and so do not test it."""
CONTRADICTION_CHANCE = 0.002
"""A reference is set aside if the others make it this unlikely. Judged."""
DISAGREEMENT_CHI2 = 9.2
"""Direct and indirect calibration disagree beyond this. Derived: 99% in two dimensions."""
DISAGREEMENT_SHARE = 0.25
"""The covariance then gains this share of their difference's square.
Derived: the variance of two equally likely answers."""

# --- The crust ---

CRUST_SPEED_ERROR = 0.04
"""The relative error that all layers of a guessed crust share. Judged."""
LAYER_SPEED_ERROR = (0.04, 0.14, 3.0)
"""A layer's further relative error: a + b exp(-top / c km). Judged: sediments vary most."""
LAYER_CORRELATION = (0.7, 0.3, 8.0)
"""Of its variance, a fades as exp(-depth difference / c km), and b is the layer's own. Judged."""
CRUST_RATIO_ERROR = 0.04
"""The relative error of Vp/Vs that all layers share. Judged."""
LAYER_RATIO_ERROR = (0.03, 0.06)
"""A layer's further error of Vp/Vs is a, times the root of its speed's error over the least
such error, or over b if that is smaller. Judged."""
MANTLE_SPEED_ERROR = (0.02, 0.01)
"""The relative error of the mantle's speed and of its Vp/Vs, and the share of that variance
which each layer adds of its own. Judged."""
MOHO_ERROR_KM = 7.0
"""The error of a guessed Moho. Judged."""
GIVEN_CRUST_FACTOR = 0.4
"""A crust that the user gives has this share of all those errors. Judged."""
CRUST_STATION_S = 0.15
"""The ground's part of a station's P delay; the paths' model error adds in quadrature. Judged."""
CRUST_LEAST_ERROR_S = 0.05
"""No reading's error is smaller there. Judged."""
READINGS_PER_DELAY = 40.0
"""One station's residuals are alike, so all weights are divided by 1 + n over this, where the
median reading's station has n readings. Judged."""
FOUND_CRUST_SHARES = (2.0, 0.02)
"""Calibration takes a times a minimum 1-D model's covariance, b times its prior's, and the
covariance over its starts. Judged."""
SYSTEMATIC_SPEED_ERROR = 0.005
"""The relative error that no 1-D model can remove from a speed. Judged."""
HELD_LOCATIONS_SPEED_ERROR = 0.04
"""What locations that are held lend to a crustal speed's relative error. Judged."""
S_OVER_P_VARIANCE = 3.0
"""The variance of S picks over that of P picks, in the fit of Vp/Vs. Derived: 1.73 squared."""

# --- The Earth in three dimensions ---

CRUST_FIELD_SIZES = (0.015, 0.015, 0.012, 0.01)
"""The usual and least relative error of the crust's slowness at a node of any grid, for each of
the four cosines in depth. Judged: over four grids they give about 2.5% RMS."""
BASIN_FIELD_SIZE = 0.04
"""The same for the sediments, at the surface. Judged."""
S_OVER_P_FIELD_SIZE = 0.008
"""The same for the slowness of S over that of P. Judged: about 1.2% RMS over five grids."""
MOHO_FIELD_SIZE_KM = 2.5
"""The same for the Moho's depth, on the grids of 30 km and more. Judged: about 3 km RMS."""
MANTLE_FIELD_SIZE = 0.01
"""The same for the slowness under the Moho. Judged: Pn speeds lie between 7.8 and 8.3 km/s."""
DELAY_SIZES_S = (0.06, 0.08)
"""The usual and least error of a station's P delay, and of what its S delay adds. Judged."""
FAR_TERM_SIZE_S = 0.15
"""The usual and least error of a far term at a node. Judged: what bent rays leave."""
S_DELAY_RATIO = 1.73
"""The part of a station's S delay that follows its P delay. Derived: Vp/Vs."""
ROUGHNESS = 0.02
"""The usual error of a P path of one second from structure that no grid holds, in s. It grows with
the root of the time. Judged."""
LEAST_ROUGHNESS = 0.008
"""The data cannot lower it further. Judged."""
FIELD_DEGREES = 4.0
"""The usual size of a field counts as this many determined unknowns. Judged."""
LOCAL_DEGREES = 2.0
"""Likewise its size over the whole region, in the neighbourhood of a node. Judged."""
LARGEST_FIELD_SIZES = (0.12, 0.05, 0.04, 0.03, 0.25, 0.04, 6.0, 0.03)
"""The data cannot raise a field's size further: the four cosines, the sediments, S over P, the Moho
in km, and the mantle. Judged: real rocks vary no more, and first-order times would fail."""
UNSEEN_SHARE = 0.25
"""The relative error of the model's lateral part as a whole.
Judged: its checks are the simulated Earths and Parkfield."""
USUAL_DEPTH_ERRORS_KM = (6.0, 6.0, 8.0)
"""How far an event's depth lies from its neighbours', theirs at nodes 100 km apart from the
region's, and the region's from the usual depth. Judged."""
DEPTH_FACTOR_RANGE = (0.3, 3.0)
"""Limits of the factor that the data put on the first. Judged."""

# --- Kriged corrections ---

ANOMALY_TIME_ERROR_S = 0.1
"""What a calibration's origin time adds to the error from its position, linearly. Judged."""
ANOMALY_SLOWNESS_S_KM = (0.13, 0.22)
"""Turns a calibration's error into one of P and of S. Derived: the slownesses of Pn and Sn."""
LEVEL_PER_SIGMA = 2.15
"""A calibration level, the hypocentroid's 90% semi-major axis, over its standard error.
Derived: the root of chi-square at 90%."""
MEDIAN_VARIANCE = 1.5
"""The variance of a median over that of a mean. Derived: pi / 2, rounded down."""
TREND_PRIOR_ANOMALIES = 8.0
"""The trend and the size at a node count their priors as this many anomalies. Judged."""
ANOMALY_SIZE_RANGE = (0.4, 6.0)
"""Limits of the anomalies' size, in typical model errors. Judged."""
ANOMALY_CLIP = 3.5
"""Beyond this many sizes, an anomaly is more likely a clock than the Earth. Judged."""
REGION_KM = 2500.0
"""Width of the Gaussian over which the common share of a surface fades. Judged."""
TREND_REACH_SHARE = 0.4
"""The trend fades, away from all clusters, over this share of that width. Judged."""
COMMON_SHARE_PRIOR = (0.5, 0.3)
"""The prior mean and error of the common share. Judged: the simulator's share is the same."""
LENGTH_PRIOR_KM = 300.0
"""The prior correlation length, good to a factor of e. Judged: the simulator's is the same."""
LEAST_UNEXPLAINED_SHARE = 0.02
"""A correction keeps at least this share of its anomaly's variance. Judged."""

# --- Sources and magnitudes ---

SH_WEIGHT = 0.5
"""The weight of SH records against P records in the body-wave misfit. Judged."""
ACCEPTABLE_CHI2 = 2.7
"""With N independent data, a misfit may exceed the least by a share of this over N.
Derived: 90% in one dimension."""
CENTROID_DEPTH_BIAS = (2.0, 0.05)
"""The crust's errors add a km and b times the depth, in quadrature, unseen in a misfit. Judged."""
MECHANISM_MODEL_ERROR_DEG = 5.0
"""What they add to a strike, dip or rake from body waves. Judged."""
MAGNITUDE_HUBER_LIMIT = 0.25
"""A station's ML loses weight beyond this distance from the event's. Judged."""
MAGNITUDE_TERM_PRIOR_EVENTS = 3.0
"""A station's term in ML is shrunk as if by this many residuals of zero. Judged."""
