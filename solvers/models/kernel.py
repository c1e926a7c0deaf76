"""The kernel of least-change interpolation, k(a, b) = φ(a·b) + radial ‖a‖² ‖b‖².

    φ(p) = ½ p² + cubic p³ + quartic p⁴

The first term alone is Powell's least Frobenius norm. The radial term makes a change of the mean
curvature cheap. The higher terms take up what no quadratic fits, most of all at far points.
"""

from ..loop.state import State
from ..runtime.lowering import inlined


@inlined
def kernel_slope(s: State, p: float) -> float:
    """φ'(p)."""
    return p * (1.0 + p * (3.0 * s.cubic + 4.0 * s.quartic * p))


@inlined
def kernel_curvature(s: State, p: float) -> float:
    """φ''(p)."""
    return 1.0 + p * (6.0 * s.cubic + 12.0 * s.quartic * p)


@inlined
def kernel_remainder(s: State, p: float, h: float) -> float:
    """φ(p + h) - φ(p) - φ'(p) h, without the cancellation."""
    return h * h * (0.5 * kernel_curvature(s, p) + h * (s.cubic + s.quartic * (4.0 * p + h)))
