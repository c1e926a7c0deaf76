"""The tags of a CONDOR configuration, and the kinds of value in them."""

import math
import os
import re

import numpy as np

from pdfo_py.formats.condor.markup import Element
from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import counted, nearest, quoted
from pdfo_py.formats.text import HIDDEN_LINE_END, Text, parse_number
from pdfo_py.system.files import is_for_another_system

ROOT = "configCONDOR"
SIMULATOR_TAGS = ("executableFile", "inputObjectiveFile", "outputObjectiveFile")
CHILDREN = {
    ROOT: (
        *("varNames", "objectiveFunction", "startingPoint", "constraints", "scalingFactor"),
        *("optimizationParameters", "dataFiles", "resultFile", "sigmaVector"),
        *("userData", "cluster"),
    ),
    "objectiveFunction": (
        "indexNames",
        "aggregationFunction",
        "variablesToOptimize",
        *SIMULATOR_TAGS,
    ),
    "aggregationFunction": ("subAggregationFunction",),
    "constraints": (
        "lowerBounds",
        "upperBounds",
        "linearInequalities",
        "nonLinearInequalities",
        "equalities",
    ),
    "linearInequalities": ("eq",),
    "nonLinearInequalities": ("eq",),
    "equalities": ("eq",),
    "cluster": ("node",),
    "node": SIMULATOR_TAGS,
}
ATTRIBUTES = {
    "varNames": ("dimension",),
    "objectiveFunction": ("nIndex",),
    "subAggregationFunction": ("name",),
    "scalingFactor": ("auto",),
    "optimizationParameters": ("rhoStart", "rhoEnd", "timeToSleep", "maxIteration"),
    "dataFiles": ("binaryDatabaseFile", "asciiDatabaseFile", "traceFile"),
    "cluster": ("nMinParallelComputation",),
    "node": ("address", "port", "file"),
}
_PARENTS = {child: parent for parent, children in CHILDREN.items() for child in children}
_OWNERS = {name: tag for tag, names in ATTRIBUTES.items() for name in names}
MISSPELT = 0.75  # how alike two names must be; users' own tags are usually far below it


def warn_of_slips(element: Element, tag: str = ROOT) -> None:
    """Warn of tags and attributes that are nearly right. Other unknown ones are allowed."""
    attributes = ATTRIBUTES.get(tag, ())
    for name, value in element.attributes.values():
        meant = nearest(name, attributes, MISSPELT)
        if meant and meant.lower() != name.lower():
            value.start.warn(f"the attribute {name} is ignored; did you mean {meant}?")
    for child in element.children:
        meant = nearest(child.tag, CHILDREN.get(tag, ()), MISSPELT)
        if meant and meant.lower() == child.tag.lower():
            warn_of_slips(child, meant)
        elif advice := _advice(child.tag, meant):
            child.place.warn(f"<{child.tag}> is ignored; {advice}")


def _advice(tag: str, meant: str | None) -> str | None:
    if misplaced := nearest(tag, _PARENTS, 1.0):
        return f"it belongs inside <{_PARENTS[misplaced]}>"
    if meant:
        return f"did you mean <{meant}>?"
    if attribute := nearest(tag, _OWNERS, 1.0):
        owner = _OWNERS[attribute]
        if owner in ("optimizationParameters", "dataFiles"):  # "name" or "file" may be anything
            return f"{attribute} is an attribute of <{owner}>"
    return None


def usual_spelling(tag: str) -> str:
    return nearest(tag, _PARENTS, 1.0) or tag


def section(parent: Element, tag: str) -> Element:
    """Return a child, or an empty stand-in: a missing tag and an empty one mean the same."""
    return parent.one(tag) or Element(tag, parent.place)


def numbers(text: Text, what: str, infinite: bool = False) -> list[float]:
    found = []
    for word, place in text.words():
        number = parse_number(word, place)
        if math.isnan(number) or (math.isinf(number) and not infinite):
            raise place.error(f"{what} cannot hold {quoted(word)}")
        found.append(number)
    return found


def vector(element: Element, size: int, infinite: bool = False) -> Array | None:
    """Return one number for each design variable, or None if the tag is empty."""
    found = numbers(element.text, f"<{element.tag}>", infinite)
    if found and len(found) != size:
        raise element.text.place.error(
            f"<{element.tag}> has {counted(len(found), 'number')} "
            f"for {counted(size, 'design variable')}"
        )
    return np.array(found) if found else None


def positive(element: Element, attribute: str, zero: bool = False) -> float | None:
    """Return a numeric attribute, or None if it is not given."""
    text = element.attribute(attribute)
    if text is None:
        return None
    found = numbers(text, attribute)
    if len(found) != 1 or found[0] < 0 or (found[0] == 0 and not zero):
        raise text.place.error(f"{attribute} must be a positive number, not {quoted(text.string)}")
    return found[0]


def whole(element: Element, attribute: str, most: float, zero: bool = False) -> int | None:
    number = positive(element, attribute, zero)
    if number is None:
        return None
    place = element.attributes[attribute.lower()][1].place
    if not number.is_integer():
        raise place.error(f"{attribute} must be a whole number, not {number}")
    if number > most:
        raise place.error(f"{attribute} is {number:.15g}, and the limit is {most}")
    return int(number)


def plain(text: Text | None) -> str:
    return text.string.replace(HIDDEN_LINE_END, "").strip() if text else ""


def file_name(text: Text) -> str:
    """Return a path as this system spells it, though the file may have been written on Windows."""
    name = re.sub(r'^"([^"]*)"$', r"\1", plain(text))
    if "\n" in name:
        raise text.place.error(f"the path {quoted(name)} runs over several lines")
    if is_for_another_system(name):
        raise text.place.error(f"{name} is a Windows path; give one that this system has")
    try:
        os.fsencode(name)
    except UnicodeError:
        raise text.place.error(f"this locale cannot spell {name}; use a UTF-8 one") from None
    return name.replace("\\", os.sep)
