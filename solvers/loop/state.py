"""Everything that a run knows, as one block of memory.

A *site* is a position in the caller's variables. A *point* or a *step* is in the model's
coordinates, which `frame` converts. Function 0 is the objective, and 1 to m are the constraints.
"""

from ..runtime.lowering import compiled
from ..runtime.records import Block, Indices, Matrices, Matrix, Vector, array

# What `advance` returns when it has no berth to evaluate.
WAIT, FINISHED, NEEDS_CONSTRAINTS, NEEDS_FAILURE_PART, NEEDS_NOISE_PART, NEEDS_HELPER = range(
    -1, -7, -1
)
GO_ON = -7  # no request yet

# Why a run ended.
RUNNING, CONVERGED, NOISE, NOTHING_WORKS, BREAKDOWN, UNBOUNDED = range(6)

# What the loop does next.
SAMPLING, STEPPING, POLISHING, REVIEWING, PROBING, ENDING = range(6)

# A berth holds one evaluation, from its proposal until the model has taken it in.
FREE, READY, OUT, ARRIVED = range(4)

# What an evaluation is for. The loop waits for those from TRIAL on.
SAMPLE, EXTRA, TRIAL, GEOMETRY, DESIGN, PROBE, LAST = range(7)

NO_TARGET = -1
PROBES = 5


class State(Block):
    # Sizes.
    n: int
    m: int
    functions: int  # m + 1
    slots: int  # room for interpolation points
    rows: int  # bounds and linear constraints
    berths: int
    curved: int  # n if the models are quadratic, else 0
    kernel_slots: int  # `slots` for least-change models, else 0
    kernel_n: int
    monomials: int  # for Lagrange models, else 0
    memory: int  # room to remember where the function works and where it fails
    max_walls: int
    three: int
    sockets: int
    scratch: int
    parts: Indices = array("sockets")

    # The method's rules; see `methods.Rules`.
    adaptive: bool
    validity_test: bool
    linear_models: bool
    truncation: float
    shrink: float
    growth: float
    distance_power: int
    short_shrink: float
    far_radii: float
    far_resolutions: float
    distance_share: float
    geometry_share: float
    radial: float
    cubic: float
    quartic: float

    # The caller's settings.
    radius_init: float
    radius_final: float
    feasibility_tol: float
    cheap_constraints: bool
    moderate: bool
    knows_noise: bool
    noise_abs: float
    noise_rel: float
    detects_noise: bool

    # The region: row_lower ≤ row_normals @ site ≤ row_upper. Bounds come first, then hard rows.
    lower: Vector = array("n")
    upper: Vector = array("n")
    bounded: int
    hard_rows: int
    row_axis: Indices = array("rows")
    row_normals: Matrix = array("rows", "n")
    row_lower: Vector = array("rows")
    row_upper: Vector = array("rows")
    constraint_lower: Vector = array("m")
    constraint_upper: Vector = array("m")

    # The frame: site = base + unit axesᵀ point, and point = duals (site - base) / unit.
    base: Vector = array("n")
    unit: float
    has_metric: bool
    frame_is_new: bool
    axes: Matrix = array("n", "n")
    duals: Matrix = array("n", "n")
    axis_reach: Vector = array("n")  # how far each variable moves in a step of length 1
    dual_reach: Vector = array("n")
    model_normals: Matrix = array("rows", "n")
    normal_lengths: Vector = array("rows")

    # The interpolation set.
    count: int
    capacity: int
    least_count: int  # none is shed below this
    is_full: bool  # the method promises a full quadratic
    centre: int
    sites: Matrix = array("slots", "n")
    points: Matrix = array("slots", "n")
    values: Matrix = array("slots", "functions")
    tickets: Indices = array("slots")
    eligible: Indices = array("slots")  # may be the centre
    distances: Vector = array("slots")  # from the centre

    # The models, expanded about the centre.
    has_model: bool
    gradients: Matrix = array("functions", "n")
    hessians: Matrices = array("functions", "curved", "curved")
    weights: Matrix = array("functions", "kernel_slots")
    base_values: Vector = array("functions")  # the models of the last rebuild, and what they miss
    base_gradients: Matrix = array("functions", "kernel_n")
    residuals: Matrix = array("functions", "kernel_slots")
    radial_curvatures: Vector = array("functions")
    age: int  # evaluations since the last rebuild
    is_damaged: bool
    ridge: float
    stale_hessians: int

    # What `measure` found out about a new point.
    lagrange: Vector = array("slots")
    denominators: Vector = array("slots")
    beta: float
    novelty: float
    tail: Vector = array("kernel_n")

    # The inverse KKT matrix of least-change models, in Powell's factors Z, Ξ and Υ.
    omega_factor: Matrix = array("kernel_slots", "kernel_slots")
    omega_diagonal: Vector = array("kernel_slots")
    xi: Matrix = array("kernel_slots", "n")
    upsilon: Matrix = array("kernel_n", "kernel_n")
    squares: Vector = array("kernel_slots")  # ‖point‖²
    centre_products: Vector = array("kernel_slots")  # point · centre

    # The Lagrange polynomials of fully determined models, one in each column.
    coefficients: Matrix = array("monomials", "slots")

    # The loop.
    phase: int
    ending: int
    iterations: int
    radius: float  # Δ
    resolution: float  # ρ
    step: Vector = array("n")
    step_length: float
    completions: int
    is_complete: bool  # the points have determined a full quadratic
    step_is_short: bool
    tried_radius: float  # in the caller's units
    resolution_is_new: bool
    predicted: float
    ratio: float
    moved_far_point: bool
    free_slope: float
    tolerable_error: float
    recent_errors: Vector = array("three")
    third_derivative: float  # M
    errors_seen: int
    errors_seen_at_refinement: int
    restarts_made: int
    breakdowns: int
    futile_steps: int

    # The merit function.
    penalties: Vector = array("m")
    multipliers: Vector = array("m")
    constraint_scales: Vector = array("m")
    polishes: int
    true_values: Vector = array("functions")
    true_jacobian: Matrix = array("m", "n")

    # The first samples.
    is_first_sampling: bool
    first_count: int
    next_sample: int
    known_directions: int
    sample_steps: Matrix = array("n", "n")

    # Evaluations in flight.
    site: Vector = array("n")
    next_ticket: int
    lead: int  # the berth that the loop waits for, or -1
    berth_status: Indices = array("berths")
    berth_role: Indices = array("berths")
    berth_ticket: Indices = array("berths")
    berth_target: Indices = array("berths")  # a sample's number, or the ticket to replace
    berth_tries: Indices = array("berths")
    berth_failures: Indices = array("berths")
    berth_sites: Matrix = array("berths", "n")
    berth_values: Matrix = array("berths", "functions")
    objective_before: float
    penalty_before: float

    # Failures.
    handles_failures: bool
    error_code: float
    failures: int
    successes: int
    streak: int  # failures at walls since a trust-region step last worked
    rescues: int  # failures after which a nearby point worked
    dead_ends: int  # failures after which none did
    setbacks: int  # failures at the least radius since the centre last moved
    wall_tests: int  # at this resolution
    remembered: int
    memory_sites: Matrix = array("memory", "n")
    memory_kinds: Indices = array("memory")
    wall_kinds: int
    walls: int
    wall_labels: Indices = array("max_walls")
    wall_normals: Matrix = array("max_walls", "n")
    wall_limits: Vector = array("max_walls")

    # Noise.
    handles_noise: bool
    has_noise: bool
    noise: Vector = array("functions")  # standard deviations
    first_values: Vector = array("functions")
    measurements: int  # how many of them `noise` is the mean of
    noise_measured_at: float
    earlier_resolution: float  # these three are in the caller's units
    clear_resolution: float
    spell_resolution: float
    earlier_error: float
    quantum: float
    multiples: int
    probes: int
    max_probes: int
    probe_values: Matrix = array("max_probes", "functions")
    signal: float
    design_error: float
    designs: int
    reviews: int
    calm_spells: int
    stalled_spells: int
    spell_site: Vector = array("n")

    work: Vector = array("scratch")


@compiled
def swap_slots(s: State, i: int, j: int) -> None:
    """Exchange two members of the set. The caller sees to what the models keep for each."""
    _swap_rows(s.sites, i, j)
    _swap_rows(s.points, i, j)
    _swap_rows(s.values, i, j)
    s.tickets[i], s.tickets[j] = s.tickets[j], s.tickets[i]
    s.eligible[i], s.eligible[j] = s.eligible[j], s.eligible[i]
    s.distances[i], s.distances[j] = s.distances[j], s.distances[i]
    s.centre = j if s.centre == i else i if s.centre == j else s.centre


@compiled
def _swap_rows(matrix: Matrix, i: int, j: int) -> None:
    for k in range(matrix.shape[1]):
        matrix[i, k], matrix[j, k] = matrix[j, k], matrix[i, k]
