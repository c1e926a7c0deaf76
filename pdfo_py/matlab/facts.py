"""What `pdfo('version')` and the like return."""

from pdfo_py import __version__

from .conversation import Refusal

FACTS = {
    "about": "pdfo-py minimises functions without derivatives, by Powell's methods and CONDOR.",
    "author": "the pdfo-py authors",
    "email": "none",
    "url": "none",
    "maintainer": "the pdfo-py authors",
    "credits": "The methods are those of M. J. D. Powell, and of Frank Vanden Berghen and Hugues "
    "Bersini. The interface follows PDFO, by Tom M. Ragonneau and Zaikun Zhang.",
    "copyright": "Copyright (c) 2026, the pdfo-py authors",
    "license": "BSD 3-Clause",
    "version": __version__,
    "date": "2026",
    "status": "Tested with GNU Octave on Linux, and not with MATLAB.",
    "message": "This is pdfo-py, not PDFO: the calls are the same, and the points differ.",
}


def fact(given: object) -> str | dict[str, str]:
    word = str(given).lower()
    if word == "information":
        return FACTS
    if word not in FACTS:
        words = ", ".join([*FACTS, "information"])
        raise Refusal("InvalidProb", f"a single input must be a problem struct or one of {words}.")
    return FACTS[word]
