"""Calibrations of published models, with starts and bounds as a practitioner would state them.

Each docstring credits the model, and the data where they were measured. Other data are simulated
from the model, with a fixed scatter.
"""

import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.integrate import odeint
from scipy.linalg import cho_factor, cho_solve, expm
from scipy.special import wrightomega

from .problem import Array, Problem

Model = Callable[[Array], Array]


def applied_fits() -> list[Problem]:
    """Return the calibrations."""
    return [
        _pinene(),
        _theophylline(),
        _muskingum(),
        _influenza(),
        _robertson(),
        _solar_cell(),
        _impedance(),
        _soil_water(),
        _relaxation(),
        _creep(),
        _kriging(),
    ]


def _fit(name: str, residuals: Model, x0: Sequence[float], bounds: Any) -> Problem:
    def quiet_residuals(x: Array) -> Array:
        with np.errstate(all="ignore"):  # a wild guess overflows, which is a failed evaluation
            return residuals(np.asarray(x, dtype=float))

    def squares(x: Array) -> float:
        with np.errstate(all="ignore"):
            return float(np.square(quiet_residuals(x)).sum())

    return Problem(name, squares, x0, bounds, residuals=quiet_residuals)


def _scatter(count: int) -> Array:
    """Return numbers that look random, with a variance near 1, the same in every NumPy."""
    return math.sqrt(2.0) * np.sin(np.arange(1.0, count + 1) ** 2)


def _integrate(slopes: Any, start: Sequence[float], times: Array, **tolerances: Any) -> Array:
    """Return the states at the times after the first, or NaN if the integrator gives up."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        states, report = odeint(slopes, start, times, full_output=True, **tolerances)
    return states[1:] * (1.0 if "successful" in report["message"] else math.nan)


def _pinene() -> Problem:
    """Return the fit of five rates of the isomerisation of α-pinene, per minute.

    The scheme is that of Box, Hunter, MacGregor and Erjavec (1973), and the data are those of
    Fuguitt and Hawkins (1947).
    """
    minutes = np.array([1230, 3060, 4920, 7800, 10680, 15030, 22620, 36420.0])
    measured = np.array(
        [
            [88.35, 76.4, 65.1, 50.4, 37.5, 25.9, 14.0, 4.5],
            [7.3, 15.6, 23.1, 32.9, 42.7, 49.1, 57.4, 63.1],
            [2.3, 4.5, 5.3, 6.0, 6.0, 5.9, 5.1, 3.8],
            [0.4, 0.7, 1.1, 1.5, 1.9, 2.2, 2.6, 2.9],
            [1.75, 2.8, 5.8, 9.3, 12.0, 17.0, 21.0, 25.7],
        ]
    )

    def residuals(k: Array) -> Array:
        flows = np.zeros((5, 5))
        flows[[1, 2, 3, 4, 2], [0, 0, 2, 2, 4]] = k
        rates = flows - np.diag(flows.sum(axis=0))
        return (100.0 * expm(minutes[:, None, None] * rates)[:, :, 0] - measured.T).ravel()

    return _fit("pinene", residuals, [1e-4] * 5, [(1e-8, 0.1)] * 5)


def _theophylline() -> Problem:
    """Return the fit of absorption, elimination and volume in Bateman's model of an oral dose.

    The data are the first subject of Upton's study, from Boeckmann, Sheiner and Beal (1994).
    """
    hours = np.array([0, 0.25, 0.57, 1.12, 2.02, 3.82, 5.10, 7.03, 9.05, 12.12, 24.37])
    measured = np.array([0.74, 2.84, 6.57, 10.50, 9.66, 8.58, 8.36, 7.47, 6.89, 5.94, 3.28])

    def residuals(x: Array) -> Array:
        absorption, elimination, volume = x
        shape = np.exp(-elimination * hours) - np.exp(-absorption * hours)
        return 4.02 * absorption / (volume * (absorption - elimination)) * shape - measured

    bounds = [(0, None)] * 3
    return _fit("theophylline", residuals, [1.0, 0.3, 5.0], bounds)


def _muskingum() -> Problem:
    """Return the fit of Gill's (1978) nonlinear routing to Wilson's (1974) six-hourly flows."""
    inflow = [22, 23, 35, 71, 103, 111, 109, 100, 86, 71, 59]
    inflow += [47, 39, 32, 28, 24, 22, 21, 20, 19, 19, 18]
    outflow = [22, 21, 21, 26, 34, 44, 55, 66, 75, 82, 85]
    outflow += [84, 80, 73, 64, 54, 44, 36, 30, 25, 22, 19]

    def residuals(x: Array) -> Array:
        constant, weight, power = x
        storage, routed = constant * inflow[0] ** power, []
        for flow in inflow[:-1]:
            storage += 6.0 * (flow - (storage / constant) ** (1 / power)) / (1 - weight)
            routed.append(((storage / constant) ** (1 / power) - weight * flow) / (1 - weight))
        return np.array(routed) - outflow[1:]

    bounds = [(0.01, 100), (0, 0.5), (1, 3)]
    return _fit("muskingum", residuals, [12.0, 0.2, 1.3], bounds)


def _influenza() -> Problem:
    """Return the fit of Kermack and McKendrick's (1927) epidemic, with a loose integrator.

    The data are the boys in bed at a school of 763 (British Medical Journal, 4 March 1978).
    """
    in_bed = np.array([3, 8, 26, 76, 225, 298, 258, 233, 189, 128, 68, 29, 14, 4])

    def residuals(x: Array) -> Array:
        contact, recovery, first = x.tolist()

        def slopes(state: Array, _: float) -> tuple[float, float]:
            susceptible, ill = state.tolist()
            return -contact * susceptible * ill, (contact * susceptible - recovery) * ill

        return _integrate(slopes, [763 - first, first], np.arange(15.0), rtol=1e-4)[:, 1] - in_bed

    bounds = [(1e-5, 0.1), (0.01, 10), (0.01, 50)]
    return _fit("influenza", residuals, [1e-3, 0.2, 1.0], bounds)


def _robertson() -> Problem:
    """Return the fit of the three rates of Robertson's (1966) stiff reaction."""
    seconds = np.append(0.0, np.geomspace(1e-3, 1e3, 10))

    def amounts(k: Array) -> Array:
        slow, fast, exchange = k.tolist()

        def slopes(state: Array, _: float) -> tuple[float, float, float]:
            a, b, c = state.tolist()
            forward, lost = slow * a - exchange * b * c, fast * b * b
            return -forward, forward - lost, lost

        states = _integrate(slopes, [1.0, 0.0, 0.0], seconds, rtol=1e-7, atol=1e-12)
        return (states * [1.0, 3e4, 1.0]).ravel()

    measured = amounts(np.array([0.04, 3e7, 1e4])) + 0.01 * _scatter(30)
    bounds = [(1e-4, 10), (1e3, 1e10), (1, 1e7)]
    return _fit("robertson", lambda k: amounts(k) - measured, [0.1, 1e6, 1e3], bounds)


def _solar_cell() -> Problem:
    """Return the fit of the single-diode model, in the explicit form of Jain and Kapoor (2004)."""
    volts = np.linspace(-0.2, 0.59, 26)

    def amperes(x: Array) -> Array:
        light, dark, ideality, series, shunt = x
        thermal, share = 0.02638 * ideality, shunt / (series + shunt)
        exponent = share * (series * (light + dark) + volts) / thermal
        diode = wrightomega(np.log(series * dark * share / thermal) + exponent)
        return share * (light + dark - volts / shunt) - thermal / series * diode

    measured = amperes(np.array([0.76, 3.2e-7, 1.48, 0.036, 54.0])) + 1e-3 * _scatter(26)
    bounds = [(0, 1), (1e-12, 1e-4), (1, 2), (1e-3, 1), (1, 1e4)]
    start = [0.75, 1e-8, 1.3, 0.01, 100.0]
    return _fit("solar-cell", lambda x: amperes(x) - measured, start, bounds)


def _impedance() -> Problem:
    """Return the fit of Randles's (1947) circuit, with a constant-phase element and diffusion."""
    omega = 2j * np.pi * np.geomspace(0.01, 1e5, 22)

    def ohms(x: Array) -> Array:
        solution, transfer, capacitance, power, warburg = x
        return solution + 1 / (capacitance * omega**power + 1 / (transfer + warburg / omega**0.5))

    errors = 0.01 * (_scatter(44).reshape(2, 22).T @ [1, 1j])
    measured = ohms(np.array([22.0, 1800.0, 2.5e-5, 0.88, 350.0])) * (1 + errors)

    def residuals(x: Array) -> Array:
        return (ohms(x) / measured - 1).view(float)

    start = [10.0, 100.0, 1e-6, 0.9, 100.0]
    return _fit("impedance", residuals, start, [(0, None)] * 3 + [(0.5, 1), (0, None)])


def _soil_water() -> Problem:
    """Return the fit of van Genuchten's (1980) retention and Mualem's (1976) conductivity."""
    suction = np.geomspace(1.0, 15000.0, 12)  # centimetres

    def curves(x: Array) -> Array:
        dry, wet, alpha, n, saturated = x
        m = 1 - 1 / n
        filled = (1 + (alpha * suction) ** n) ** -m
        conductivity = saturated * filled**0.5 * (1 - (1 - filled ** (1 / m)) ** m) ** 2
        return np.append((dry + (wet - dry) * filled) / 0.01, np.log(conductivity[:8]) / 0.3)

    measured = curves(np.array([0.078, 0.43, 0.036, 1.56, 25.0])) + _scatter(20)
    bounds = [(0, 0.2), (0.3, 0.6), (1e-4, 1), (1.05, 5), (0.01, 1e4)]
    start = [0.05, 0.4, 0.01, 2.0, 100.0]
    return _fit("soil-water", lambda x: curves(x) - measured, start, bounds)


def _relaxation() -> Problem:
    """Return the fit of a Prony series with fixed times (Schapery 1962). Two moduli vanish."""
    seconds, times = np.geomspace(0.01, 1e3, 24), np.geomspace(0.01, 1e3, 6)
    decays = np.exp(-seconds[:, None] / times)
    true = 900 * np.exp(-seconds / 0.2) + 300 * np.exp(-seconds / 3) + 40 * np.exp(-seconds / 900)
    measured = true * (1 + 0.01 * _scatter(24))
    start, bounds = [100.0] * 6, [(1e-12, 1e4)] * 6
    return _fit("relaxation", lambda x: decays @ x / measured - 1, start, bounds)


def _creep() -> Problem:
    """Return the fit of Garofalo's (1963) law of steady creep, A sinh(ασ)ⁿ exp(-Q/RT)."""
    kelvin, stress = (each.ravel() for each in np.meshgrid([570, 620, 670, 720], [20, 40, 60, 90]))

    def log_rates(x: Array) -> Array:
        factor, alpha, n, energy = x
        return np.log(factor) + n * np.log(np.sinh(alpha * stress)) - energy / (8.314 * kelvin)

    measured = log_rates(np.array([2.4e8, 0.03, 4.2, 1.52e5])) + 0.05 * _scatter(16)
    start, bounds = [1e10, 0.01, 5.0, 1.4e5], [(0, None)] * 4
    return _fit("creep", lambda x: log_rates(x) - measured, start, bounds)


def _kriging() -> Problem:
    """Return the marginal likelihood of a Gaussian process (Rasmussen and Williams 2006).

    The variables are its variance, a length for each of three inputs, and the noise's variance.
    """
    inputs = np.arange(1, 41)[:, None] * np.sqrt([2.0, 3.0, 5.0]) % 1.0 * [1.0, 50.0, 0.1]
    a, b, c = inputs.T
    measured = 8 * np.sin(5 * a) + 0.004 * b * b + 40 * a * c + 0.2 * _scatter(40)
    squared_gaps = (inputs[:, None] - inputs) ** 2

    def misfit(x: Array) -> float:
        covariance = x[0] * np.exp(-0.5 * squared_gaps @ x[1:4] ** -2.0) + x[4] * np.eye(40)
        try:
            factor = cho_factor(covariance)
        except ValueError:  # it is not positive definite, or not finite
            return math.nan
        return 0.5 * measured @ cho_solve(factor, measured) + np.log(factor[0].diagonal()).sum()

    return Problem("kriging", misfit, [1.0] * 5, [(1e-5, 1e5)] * 5)
