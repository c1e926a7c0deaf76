"""The thresholds of the checks round the loop, each with its unit and its reason."""

# First steps
PROBE_POINTS = 2  # the first batch of the `StartCheck`: the start, and a point beside it
UNMOVED = 1e-8  # of a function's value: a smaller change says nothing of its size
PROBE, CLOSEST = (
    1e-3,
    1e-8,
)  # of all first steps at once: the probe, and a move that only noise shows
SUSPECT = 0.05  # of the objective's size: if more changes over the probe, the steps are too long
LEAST_FACTOR = 1e-11  # of the first steps: if they are too long even so, the start is at a zero
WEAK = 1e-5  # of the usual effect: a step with less is too short
AIMED_EFFECT, EFFECT_RANGE = 0.1, (0.01, 30.0)  # in the same: what a lengthened step should have
FIRST_GROWTH, MAX_TRIES = 8.0, 7  # times a step with no effect at all, and how often it may change
FLAT_START = 1e-3  # of the objective's value: if no step changes more, a factor may be missing
CLEAR_FALL = 30.0  # times the greatest first change: such a fall shows that factor
ENOUGH_TO_FIT = 25  # samples: with fewer variables, the metric soon unlearns a false shape

# Noise
CANCELLATION = (
    1e-11  # of the start's value: terms that cancel leave such errors, which are no noise
)
RELATIVE_NOISE = 3.0  # once the value has fallen by this factor, earlier measurements are stale

# Stalls and restarts
STALLED = 0.05  # of the resolution: a loop that stays above this between two looks has stalled
BATCHES_PER_LOOK = 15  # with workers, since a look takes as long as a batch
RARER = 1.4  # times the evaluations at the last test for a stall: tests stay a small share
SPAN = 1e3  # after a restart: from the last resolution to the first steps, and on to the scales
NARROW = 10.0  # the trust region's length over its width, in a trough
LOOP_FEASIBILITY = 1e-8  # in the constraints' units, where the caller has given no tolerance

# Warm starts
CLOSED_IN = 1e-3  # scales: stored points so near the best one are those of a run's end
SLOPING = 0.03  # of the stored values' range, over one scale: the objective has changed
CLOUD = 300  # points: the latest ones, on which a regression may have stood
