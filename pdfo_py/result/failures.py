"""The failed evaluations of a run, grouped by their reason."""

import re
from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple


class FailureGroup(NamedTuple):
    indices: list[int]  # of its evaluations
    reason: str  # the latest one's


def kind_of(reason: str) -> str:
    """Return a text that is equal for reasons that differ only in numbers, padding and folders."""
    unpadded = re.sub(r"[^\s'\"]*[/\\]|\s+", "", reason)
    return re.sub(r"(?:[-+]*\d[\d.,]*(?:[eE][-+]?\d+)?)+", "#", unpadded)


def grouped(failures: Mapping[int, str]) -> list[FailureGroup]:
    """Return the failures by their kind of reason, the commonest first."""
    kinds = defaultdict(list)
    for index, reason in failures.items():
        kinds[kind_of(reason)].append(index)
    groups = [FailureGroup(indices, failures[indices[-1]]) for indices in kinds.values()]
    return sorted(groups, key=lambda group: -len(group.indices))
