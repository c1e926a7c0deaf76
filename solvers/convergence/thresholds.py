"""The thresholds of the test of convergence, each with its unit and its reason.

Lengths are in *scales*, one for each variable. The *value scale* is how much the objective changes
near the point when a variable moves by its own size; see `survey.value_scale`.
"""

# What counts as a lower value
VALUE_TOLERANCE = 3e-6  # of the value: users read five or six digits
SCALE_TOLERANCE = 3e-8  # of the value scale, so that a large constant hides nothing
WALL_TOLERANCE = 3e-6  # of the value scale: failures locate a wall only so well
LEAST_TOLERANCE = 1e-12  # of the slope over one scale: it ends the pursuit of a singular zero
CLEAR_CHANGE = 1 / 30  # of the tolerance: a ray looks closer, since valleys hide most of a fall
ROUNDINGS = 30.0  # machine epsilons that may add up in one value
DEVIATIONS = 5.0  # of noise: chance makes such a difference once in 2,000 pairs of values
ALLOWANCE = 3.0  # deviations of its noise by which a constraint may be violated

# Rays
FIRST_STEP = 10.0  # in the loop's last steps, which may be that far from the minimum
NOISY_FIRST_STEP = 0.3  # in the same; a regression's last steps are wide
LOCAL = 1e-2  # scales: a longer step says little about the point itself
FLAT = 0.5  # scales: a direction in which so long a step changes nothing is flat
FARTHEST = 1e20  # scales: a start of 1e-17 may be what rounding left of a zero
GROWTH, MAX_GROWTH = 4.0, 1e4  # of a step at one try: near a clear change, and among exact ties
ABRUPT = 1e3  # clear changes: so large a rise straight after none may have skipped a dip
BISECTIONS = 10  # of a step: they find the end of a level stretch to a few percent
WALL_RETRIES, RETRIES = 2, 7  # nearby points that must fail too: beside a known wall, and elsewhere

# Constraints
ACTIVE = 10.0  # in the loop's last steps: a side this near is active
MAX_ACTIVE = 1e-2  # scales: but no further, however long those steps are
DEPENDENT = 1e-7  # distance of a unit normal from the span of the others, to add a side
SLIGHT, SLIGHT_IN_NOISE = 1e-5, 3e-2  # of a constraint's steepest slope: less is the model's error
UNSOUND = 0.1  # of the predicted change of the constraints: a larger error voids their multipliers

# Roughness
CLOSE = 1e-4  # of a step: over so short a move a slope changes the value far less than noise does
NOISE_PROBES = 6  # with the point itself, enough for an estimate that ignores three bad values
NOISE_SHARE = 0.02  # of a change: less noise than this does not explain it
FLOATING_POINT = 1e-12  # of a value: less noise is the arithmetic's own
FAINT = 1e-8  # of the value scale: fainter noise is allowed for, but not worth a regression
WIDER = 8.0  # times a step: the rise of a jump stays, a kink's grows 8 times and a bowl's 64 times
BOWL = 2.0  # the factor within which the curvatures over those two steps agree in a bowl

# Kinks
KINK_TOLERANCES = 1e-8, 1e-7  # of the value scale: the least and the greatest
LARGE_FALL = 1e-3  # of the value scale: the loop gains so much sooner than tangent planes do
UNBALANCED = 30.0  # a scale that is wrong by this factor spoils the planes' proof
DIGITS = 1e3  # roundings: a difference for a slope must be that large
COARSEST_GRAIN = 1e-3  # scales: differences are taken over no longer a step
OFFSET = 30.0  # steps of the differences: a plane is measured so far from a point on a kink
BENT = 0.02  # of a plane's changes: a larger misfit shows a kink among its points
LEAST_CURVATURE = 0.03  # of a plane's slope, per scale: a kink may curve, so far planes prove less
PROOF_RADIUS, WIDEST_PROOF = 1e-2, 0.3  # scales: the planes must rule out a fall within these
FIRST_RADIUS, SIGHT = 0.03, 10.0  # scales: the first step along a kink, and sides that may stop one
STIFF = 100.0  # times the metric: the steps back to a kink hardly move along it
ACCURACY = 0.2  # of a step's promise: a smaller gain is not worth another step back to the kink
DAMPING = 0.2  # Powell's: one update lowers a curvature by no more than this factor

# Edges of regions where evaluations fail
EDGE_STEP = (
    1e-3  # scales: long beside the distance to an edge or a kink, short beside its curvature
)
EDGE_TOLERANCE = 1e-4  # of the slope over one scale: each digit of a wall costs 3n evaluations
EDGE_CURVATURE = 0.1  # of that slope, per scale: the least on which the proof at an edge counts
LEAST_TILT = 1e-3  # radians: the error of a wall's normal that such a proof can bear

# What follows a test
MAX_TESTS = 30  # a run whose claims are refuted so often is creeping
MAX_RETURNS = 3  # from plateaus, and to the best point when the loop has left it
RETRY_STEP = 1e-2  # scales: first steps for new models, where the old ones left a doubt
SETTLED = 1e-4  # scales: after a longer way to feasibility, the loop must go on
CAUTION = 0.2  # of the steps that led to a plateau or away from the best point: the next ones
MOVED, LARGE_MOVE = 0.1, 3.0  # first steps: a variable that went so far has moved, or has mattered
RUNAWAY = 1e3  # first steps: a variable that went so far on a level floor has run away
IDLE = 0.03  # of the fall so far: a loop that gains no six digits of this, or the value, is tested
CREEPING = 1e-3  # of the fall so far: linear models that gain less between two looks are tested
