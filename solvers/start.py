"""Making the state of a run, and giving it a method and room."""

from .aggregates.outputs import set_aggregate
from .evaluations.error_codes import start_without_suspect
from .evaluations.jobs import start_idle
from .evaluations.sampling import begin_sampling, set_sampling_rules
from .interface import Array, Domain, Settings
from .loop.state import State
from .loop.stopping import set_stopping_rules
from .memory import allocate_state
from .methods import Method
from .models.accuracy import set_accuracy_rules
from .models.merit import set_merit_rules
from .models.models import set_model_rules
from .noise.detection import declare_noise
from .runtime import plug
from .runtime.records import SCRATCH, resized
from .space.frame import align_axes
from .space.points import set_capacity, start_empty
from .space.region import region_sizes, set_region
from .space.scales import set_finest, set_scales, visible
from .steps.polishing import polish_trial
from .steps.radii import reset_radii, set_radius_rules
from .steps.review import set_review_rules
from .steps.trial import set_trial_rules


def new_state(start: Array, domain: Domain, settings: Settings, method: Method) -> State:
    n, (wanted, capacity, least_count) = len(start), method.set_sizes(len(start), settings.npt)
    sizes = region_sizes(domain.lower, domain.upper, domain.rows, domain.hard_rows)
    # Room for constraints, outputs, failures and more jobs is added when they come.
    sizes |= {"n": n, "m": 0, "functions": 1, "jobs": 2, "chart": 0, "walls": 0, "outputs": 0}
    s = allocate_state(_with_scratch(sizes | model_sizes(method, n, capacity)))
    set_aggregate(s.outputs, settings.aggregate or "formula")
    follow_method(s, settings, method, wanted)
    set_capacity(s.points, capacity, least_count)
    start_empty(s.points, start)
    start_idle(s.jobs)
    start_without_suspect(s.error_codes, settings.moderate)
    declare_noise(s.noise, settings.noise_abs, settings.noise_rel, method.heeds_noise)
    set_region(s.frame.region, domain.lower, domain.upper, domain.rows, domain.limits)
    # The slopes of many outputs lead further than one value does, so shorter steps will do.
    share = 0.2 if settings.aggregate and settings.guesses_steps else 1.0
    steps = visible(share * settings.radius_init, start)
    set_scales(s.scales, start, steps)
    set_finest(s.scales, settings.radius_final, settings.final_share)
    align_axes(
        s.frame, steps, settings.radius_init if isinstance(settings.radius_init, float) else 0.0
    )
    reset_radii(s.radii, 1.0)
    begin_sampling(s.sampling, True)
    return s


def follow_method(s: State, settings: Settings, method: Method, samples: int) -> None:
    """Give each record its rules, and the run its parts."""
    plug(s, method.parts)
    set_sampling_rules(s.sampling, method.sampling, samples)
    set_model_rules(s.models, method.models, method.kernel)
    is_cheap = polish_trial in method.parts
    set_merit_rules(
        s.merit, s.merit.tolerance or settings.feasibility_tol, is_cheap, method.models.is_linear
    )
    set_accuracy_rules(s.accuracy, method.accuracy)
    set_radius_rules(s.radii, method.radii)
    set_trial_rules(s.trial, method.trial)
    set_review_rules(s.review, method.review)
    set_stopping_rules(s.stopping, method.level_tolerance, settings.ftol_abs, settings.ftol_rel)


def model_sizes(method: Method, n: int, slots: int) -> dict[str, int]:
    """Return the sizes of the models' arrays. The kind that a method does not use gets no room."""
    has_kernel = not method.is_determined
    return {
        "slots": slots,
        "curved": 0 if method.models.is_linear else n,
        "kernel_slots": slots if has_kernel else 0,
        "kernel_n": n if has_kernel else 0,
        "monomials": 0 if has_kernel else slots - 1,
    }


def with_room(s: State, **sizes: int) -> State:
    """Return a copy of the state, with some other sizes."""
    return resized(s, **_with_scratch(s.block.sizes | sizes))


def _with_scratch(sizes: dict[str, int]) -> dict[str, int]:
    """Return the sizes together with a bound on the depth of the scratch stack."""
    side, m, slots = sizes["n"] + 2, sizes["m"], sizes["slots"]
    rows = sizes["rows"] + sizes["walls"] + sizes["chart"]
    for_rows = 4 * side * (rows + 2 * m) + 24 * (rows + m)
    if sizes["entries"] and not (m or sizes["outputs"]):
        # Sparse rows may be very many. A step holds each once, and a sample the hard ones again.
        for_rows = (side + 4) * (rows + sizes["hard_rows"]) + 24 * sizes["chart"]
    matrices = side * (7 * side + slots + 50)
    if outputs := sizes["outputs"]:
        matrices += side * (6 * side + 2 * (rows + m) + slots) + (3 * side + 24) * outputs
    return sizes | {SCRATCH: matrices + for_rows + (m + 16) * (slots + 4 * side)}
