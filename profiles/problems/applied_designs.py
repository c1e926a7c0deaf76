"""Engineering designs from published equations, in the units of their sources."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.linalg import solve_continuous_lyapunov
from scipy.optimize import NonlinearConstraint

from .problem import Array, Problem


def applied_designs() -> list[Problem]:
    """Return the designs."""
    return [
        _spring(),
        _pressure_vessel(),
        _welded_beam(),
        _absorber(),
        _suspension(),
        _gate_sizes(),
        _low_pass(),
    ]


def _design(
    name: str,
    cost: Callable[..., Any],
    margins: Callable[..., Any],
    x0: Sequence[float],
    bounds: Any,
) -> Problem:
    """Return a problem whose formulas take the variables one by one. No margin may be negative."""

    def of_vector(formula: Callable[..., Any]) -> Callable[[Array], Any]:
        def evaluate(x: Array) -> Any:
            with np.errstate(all="ignore"):  # a formula that is undefined is a failed evaluation
                return formula(*np.asarray(x, dtype=float))

        return evaluate

    constraint = NonlinearConstraint(of_vector(margins), 0.0, np.inf)
    return Problem(name, of_vector(cost), x0, bounds, constraint)


def _spring() -> Problem:
    """Return Arora's (1989) lightest coil spring, with limits on deflection, shear and surge."""

    def weight(wire: float, coil: float, turns: float) -> float:
        return (turns + 2) * coil * wire**2

    def margins(wire: float, coil: float, turns: float) -> list[float]:
        shear = (4 * coil - wire) * coil / (12566 * wire**3 * (coil - wire)) + 1 / (5108 * wire**2)
        deflection, surge = coil**3 * turns / (71785 * wire**4), 140.45 * wire / (coil**2 * turns)
        return [deflection - 1, 1 - shear, surge - 1, 1 - (wire + coil) / 1.5]

    bounds = [(0.05, 2), (0.25, 1.3), (2, 15)]
    return _design("spring", weight, margins, [0.1, 0.8, 8], bounds)


def _pressure_vessel() -> Problem:
    """Return Sandgren's (1990) cheapest tank of 750 cubic feet, with plates of any thickness."""

    def cost(shell: float, head: float, radius: float, length: float) -> float:
        material = 0.6224 * shell * radius * length + 1.7781 * head * radius**2
        return material + shell**2 * (3.1661 * length + 19.84 * radius)

    def margins(shell: float, head: float, radius: float, length: float) -> list[float]:
        volume = np.pi * radius**2 * (length + 4 / 3 * radius)
        return [shell - 0.0193 * radius, head - 0.00954 * radius, volume / 1296000 - 1]

    bounds = [(0.0625, 6.1875)] * 2 + [(10, 200)] * 2
    return _design("pressure-vessel", cost, margins, [2, 1, 60, 100], bounds)


def _welded_beam() -> Problem:
    """Return the welded cantilever of Ragsdell and Phillips (1976), in Coello's (2000) form."""
    load, span, young, rigidity = 6000.0, 14.0, 30e6, 12e6

    def cost(weld: float, seam: float, height: float, width: float) -> float:
        return 1.10471 * weld**2 * seam + 0.04811 * height * width * (span + seam)

    def margins(weld: float, seam: float, height: float, width: float) -> list[float]:
        area, arm = np.sqrt(2) * weld * seam, np.hypot(seam / 2, (weld + height) / 2)
        inertia = 2 * area * (seam**2 / 12 + (weld + height) ** 2 / 4)
        direct, twisting = load / area, load * (span + seam / 2) * arm / inertia
        shear = np.sqrt(direct**2 + direct * twisting * seam / arm + twisting**2)
        bending = 6 * load * span / (width * height**2)
        deflection = 4 * load * span**3 / (young * height**3 * width)
        buckling = 4.013 * young * height * width**3 / (6 * span**2)
        buckling *= 1 - height / (2 * span) * np.sqrt(young / (4 * rigidity))
        used = [shear / 13600, bending / 30000, deflection / 0.25, load / buckling, weld / width]
        return [1 - share for share in used]

    bounds = [(0.125, 2), (0.1, 10), (0.1, 10), (0.1, 2)]
    return _design("welded-beam", cost, margins, [0.5, 5, 6, 1], bounds)


def _absorber() -> Problem:
    """Return the tuning of an absorber's spring and dashpot (Den Hartog 1956).

    The objective is the largest of several peaks, so it has a kink at the answer.
    """
    omega = 10j * np.linspace(0.6, 1.4, 401)  # the machine has 1000 kg, and resonates at 10 rad/s

    def peak(x: Array) -> float:
        link, inertia = x[0] + x[1] * omega, 50.0 * omega**2
        return float(np.abs(1e5 / (1e5 + 1e3 * omega**2 + link * inertia / (link + inertia))).max())

    return Problem("absorber", peak, [2e3, 30.0], [(100, 1e6), (1, 1e4)])


def _suspension() -> Problem:
    """Return the most comfortable quarter car on a random road (Sharp and Crolla 1987).

    The variables are the spring, the damper and the tyre. Wheel travel and tyre load are limited.
    """
    body, wheel, road = 300.0, 40.0, 1e-3  # kg, kg, and the intensity of the road's velocity

    def deviations(spring: float, damper: float, tyre: float) -> Array:
        """Return those of the body's acceleration, the wheel's travel and the tyre's load."""
        force = np.array([spring, damper, 0.0, -damper])
        tread = np.array([0.0, 0.0, tyre, 0.0])
        motion = np.array([[0, 1, 0, -1], -force / body, [0, 0, 0, 1], (force - tread) / wheel])
        covariance = solve_continuous_lyapunov(motion, -np.diag([0.0, 0.0, road, 0.0]))
        outputs = np.array([force / body, [1.0, 0.0, 0.0, 0.0], tread])
        return np.sqrt((outputs @ covariance * outputs).sum(axis=1))

    def margins(*x: float) -> Array:
        return np.append(1 - deviations(*x)[1:] / [0.02, 900.0], 1 - 9.81 * body / x[0] / 0.25)

    bounds = [(1e3, 1e6), (10, 1e5), (1.5e5, 4e5)]
    return _design("suspension", lambda *x: deviations(*x)[0], margins, [5e4, 5e3, 2.5e5], bounds)


def _gate_sizes() -> Problem:
    """Return the sizing of a chain of logic gates (Sutherland, Sproull and Harris 1999)."""
    efforts = np.array([1, 4 / 3, 1, 5 / 3, 1, 4 / 3, 1, 1])

    def delay(*sizes: float) -> float:
        inputs = efforts * [1.0, *sizes]
        return float((np.append(inputs[1:], 5000.0) / [1.0, *sizes]).sum())

    def margins(*sizes: float) -> float:
        return 1 - efforts[1:] @ sizes / 1000

    return _design("gate-sizes", delay, margins, [4.0] * 7, [(1, 1e4)] * 7)


def _low_pass() -> Problem:
    """Return the design of a ladder filter between 50 Ω, for Butterworth's (1930) response."""
    hertz = np.geomspace(1e5, 4e6, 25)
    omega, wanted = 2j * np.pi * hertz, -10 * np.log10(1 + (hertz / 1e6) ** 10)

    def misfit(x: Array) -> float:
        volts, amperes = np.ones_like(omega), np.full_like(omega, 1 / 50)
        for farads, henries in zip(x[::2], [*x[1::2], 0.0], strict=True):
            amperes = amperes + omega * farads * volts
            volts = volts + omega * henries * amperes
        return float(np.mean((20 * np.log10(np.abs(2 / (volts + 50 * amperes))) - wanted) ** 2))

    start, bounds = (
        [1e-9, 1e-5, 1e-8, 1e-5, 1e-9],
        [(1e-12, 1e-6), (1e-9, 1e-3)] * 2 + [(1e-12, 1e-6)],
    )
    # Element k has the normalised value 2 sin((2k - 1) π / 10).
    values = 2 * np.sin(np.arange(1, 10, 2) * np.pi / 10) / (2e6 * np.pi)
    solution = values * np.resize([1 / 50, 50], 5)
    return Problem("low-pass", misfit, start, bounds, optimum=0.0, solution=solution)
