"""Text for the standard output, whose encoding on Windows is an old code page if it is a file."""

import sys


def encodable(text: str) -> str:
    """Return the text, with an escape for each letter that the standard output cannot take."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
