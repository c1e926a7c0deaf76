"""The kernel of least-change interpolation."""

from dataclasses import dataclass

from ..runtime import inlined


@dataclass(frozen=True)
class Kernel:
    """k(a, b) = φ(a·b) + radial ‖a‖² ‖b‖², with φ(p) = ½ p² + cubic p³ + quartic p⁴.

    The first term alone is Powell's least Frobenius norm. The radial term makes a change of the
    mean curvature cheap. The higher terms take up what no quadratic fits, most of all far away.
    """

    radial: float = 0.0
    cubic: float = 0.0
    quartic: float = 0.0


@inlined
def kernel_slope(kernel: Kernel, p: float) -> float:
    """Return φ'(p)."""
    return p * (1.0 + p * (3.0 * kernel.cubic + 4.0 * kernel.quartic * p))


@inlined
def kernel_curvature(kernel: Kernel, p: float) -> float:
    """Return φ''(p)."""
    return 1.0 + p * (6.0 * kernel.cubic + 12.0 * kernel.quartic * p)


@inlined
def kernel_remainder(kernel: Kernel, p: float, h: float) -> float:
    """Return φ(p + h) - φ(p) - φ'(p) h, in a form without cancellation."""
    higher = kernel.cubic + kernel.quartic * (4.0 * p + h)
    return h * h * (0.5 * kernel_curvature(kernel, p) + h * higher)
