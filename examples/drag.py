"""A stand-in for any program: it takes numbers as arguments, and prints one."""

import sys

width, angle = map(float, sys.argv[1:])
print("drag =", 1 + (width - 3) ** 2 + (angle / 10 - 2) ** 2)
