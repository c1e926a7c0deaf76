"""Compares what an example prints with the output that the manual shows below it.

The manual must hold on any machine, so it shows less than is printed:

- `...` stands for any text, such as a count of evaluations or several lines.
- A number with a decimal point may be off by one unit of its last digit. It has at least
  three digits, so `2.` means 2.00: Python leaves such zeros out. A whole number is exact.
- Spaces and line ends do not count.
"""

import re
from decimal import Decimal

NUMBER = r"[-+]?\d+(?:\.(?!\.\.)\d*)?(?:e[-+]?\d+)?"
TOKEN = re.compile(rf"\.\.\.|{NUMBER}|\w+|\S")


def agrees(shown, printed):
    tokens = TOKEN.findall(printed)
    ends = {0}  # how many printed tokens the shown ones so far can stand for
    for token in TOKEN.findall(shown):
        if token == "...":
            ends = set(range(min(ends), len(tokens) + 1))
        else:
            ends = {end + 1 for end in ends if end < len(tokens) and stands_for(token, tokens[end])}
        if not ends:
            return False
    return len(tokens) in ends


def stands_for(shown, printed):
    if not (re.fullmatch(NUMBER, shown) and re.fullmatch(NUMBER, printed)):
        return shown == printed
    zeros_left_out = max(0, 3 - sum(map(str.isdigit, shown.partition("e")[0])))
    last_digit = Decimal(1).scaleb(Decimal(shown).as_tuple().exponent - zeros_left_out)
    return abs(Decimal(shown) - Decimal(printed)) <= (last_digit if "." in shown else 0)
