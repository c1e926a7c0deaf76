"""In these expressions v0 is 0.5 and v1 is -2."""

import math

import pytest

LOG2, UNDEFINED = math.log(2), "o43 v1"
PIECES = "o64 3 n-1 n-1 s2 n0.25 l5"  # slopes -1, 2 and 5, with breaks at -1 and 0.25


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        *[("o0 v0 v1", -1.5), ("o1 v0 v1", 2.5), ("o2 v0 v1", -1), ("o3 v0 v1", -0.25)],
        *[("o4 v1 n1.5", -0.5), ("o5 v1 n3", -8), ("o6 v0 v1", 2.5), ("o6 v1 v0", 0)],
        *[("o13 o16 v0", -1), ("o14 v0", 1), ("o15 v1", 2), ("o34 v1", 0), ("o34 n0", 1)],
        *[(f"o37 n{LOG2}", 0.6), (f"o40 n{LOG2}", 0.75), (f"o45 n{LOG2}", 1.25)],
        *[("o47 n0.6", LOG2), ("o50 n0.75", LOG2), ("o52 n1.25", LOG2), ("o43 v0", -LOG2)],
        *[("o51 v0", math.pi / 6), ("o53 v0", math.pi / 3), ("o49 n1", math.pi / 4)],
        *[("o41 o51 v0", 0.5), ("o46 o53 v0", 0.5), ("o38 o49 v1", -2), ("o44 o43 v0", 0.5)],
        *[("o39 n9", 3), ("o42 n1000", 3), ("o48 n0 v1", math.pi), ("o80 v1 n2", -4)],
        *[("o79 o43 v0", 1 / 3), ("o79 n-1000", 0), ("o79 n1000", 1), ("o55 n7 v1", -3)],
        *[("o56 n1234.5 n2", 1200), ("o57 n1250.5 v1", 1300), ("o57 n2.5 n0", 2)],
        *[("o58 n-1299 v1", -1200), ("o58 n0.29 n2", 0.29), ("o58 v0 n1e9", 0.5)],
        *[("o20 n0 v1", 1), ("o20 n0 n0", 0), ("o21 v0 v1", 1), ("o21 v0 n0", 0)],
        *[("o73 v0 v1", 1), ("o73 v0 n0", 0), ("o72 n0 n0 n1", 1), ("o35 v1 n3 n4", 3)],
        *[("o11 3 v0 v1 n1", -2), ("o12 3 v0 v1 n1", 1), ("o54 3 v0 v1 n4", 2.5)],
        *[("o54 1 v1", -2), ("o54 0", 0), ("o59 3 v0 n0 v1", 2), ("o60 4 v1 n-2 v0 v1", 2)],
        *[("o70 3 v0 v1 n0", 0), ("o70 2 v0 v1", 1), ("o71 3 n0 n0 v1", 1)],
        *[("o74 3 v0 v1 n1", 1), ("o74 3 v0 v1 n0.5", 0), ("o75 3 v0 v1 n0.5", 1)],
        ("o61 4 h3:a#b o65 v0 h3:a#b h1:c h1:c h3:a#b", 2),
        *[(f"{PIECES} v0", 0.5 + 1.25), (f"{PIECES} v1", -2 + 1)],
        *[(f"o35 o29 v1 n0 {UNDEFINED} n7", 7), (f"o35 v0 v1 {UNDEFINED}", -2)],
        *[(f"o20 v0 {UNDEFINED}", 1), (f"o70 2 o22 v0 v1 {UNDEFINED}", 0)],
    ],
)
def test_values(value, expression, expected):
    assert value(expression) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize(
    ("codes", "below_level_above"),
    [
        ((22, 68), [1, 0, 0]),
        ((23, 62), [1, 1, 0]),
        ((24, 66), [0, 1, 0]),
        ((28, 63), [0, 1, 1]),
        ((29, 67), [0, 0, 1]),
        ((30, 69), [1, 0, 1]),
    ],
)
def test_comparisons(value, codes, below_level_above):
    for code in codes:
        assert [value(f"o{code} v0 v1", [a, 2]) for a in (1, 2, 3)] == below_level_above


@pytest.mark.parametrize(
    "expression",
    [UNDEFINED, "o39 v1", "o3 v0 n0", "o5 v1 v0", "o44 o2 v0 n1e4", "o3 n1 o2 v1 n1e308", "o51 v1"]
    + [f"o12 2 v0 {UNDEFINED}", f"o22 {UNDEFINED} n0", f"o21 {UNDEFINED} n0", "o4 v0 n0"],
)
def test_a_domain_error_is_nan(value, expression):
    assert math.isnan(value(expression))


def test_long_sums_and_deep_nesting_are_read(value):
    assert value("o54 100000" + " v0" * 100_000) == 50_000
    assert value("o0 " * 100_000 + "v1" + " v0" * 100_000) == 49_998
    with pytest.raises(ValueError, match=r"line \d+: the limit of nesting"):
        value("o16 " * 200_001 + "v0")
