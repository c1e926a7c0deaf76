"""A stand-in for a simulator: it reads beam.inp, writes results.dat, and prints only a log."""

from pathlib import Path

lines = Path("beam.inp").read_text().splitlines()
width, height, load = (float(line.split()[1]) for line in lines)  # mm, mm, N
length = 1000
mass = 7.85e-6 * width * height * length
stress = 6 * load * length / (width * height**2)
Path("results.dat").write_text(f"mass = {mass} kg\nstress = {stress} MPa\n")
print("Finished in 0.01 s")
