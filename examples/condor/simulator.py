#!/usr/bin/env python3
"""A stand-in for a real simulator: a steel cantilever with a load at its tip.

It is started as ``simulator.py CONFIG.xml INPUT OUTPUT``, reads a width and a height in
millimetres, and writes the mass (kg), the tip's deflection (mm) and the largest stress (MPa).
"""

import re
import sys
from pathlib import Path

LENGTH = 1000.0  # mm
STIFFNESS = 210_000.0  # MPa
DENSITY = 7.85e-6  # kg/mm^3


def simulate(width, height, load):
    mass = DENSITY * LENGTH * width * height
    deflection = 4 * load * LENGTH**3 / (STIFFNESS * width * height**3)
    stress = 6 * load * LENGTH / (width * height**2)
    return mass, deflection, stress


def main(config, point, output):
    # CONDOR's XML need not be well-formed, so an XML parser might refuse it.
    load = float(re.search(r"<load>(.*?)</load>", Path(config).read_text())[1])
    width, height = map(float, Path(point).read_text().split())
    if height > 12 * width:  # a beam this thin twists, and the formulas do not hold
        Path(output).write_text("A\n0\n")
    else:
        Path(output).write_text("A\n1\n{} {} {}\n".format(*simulate(width, height, load)))


if __name__ == "__main__":
    main(*sys.argv[1:])
