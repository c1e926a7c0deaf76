"""What the commands take from a journal. Its facts and notes are anyone's text, so are checked."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from pdfo_py.formats.matrix import Array
from pdfo_py.formats.messages import InputError
from pdfo_py.journal.entries import Entry, JournalError, in_users_sign, recorded_facts
from pdfo_py.journal.journal import read_journal


def stored_entries(path: Path) -> list[Entry]:
    """Return a journal's entries, with a maximised objective in its own sign."""
    try:
        return in_users_sign(read_journal(path))
    except JournalError as error:
        raise InputError(str(error)) from None


def variable_names(entries: Sequence[Entry]) -> list[str]:
    names, size = recorded_facts(entries).get("names"), entries[0].x.size
    if isinstance(names, list) and len(names) == size:
        return list(map(str, names))
    return [f"x{i}" for i in range(size)]


def words_of(entries: Sequence[Entry]) -> dict[str, list[Any]]:
    """Return the choices of each variable whose number is a position among them."""
    choices = recorded_facts(entries).get("choices")
    pairs = choices.items() if isinstance(choices, dict) else ()
    return {name: words for name, words in pairs if isinstance(words, list)}


def with_words(x: Array, names: Sequence[str], words: Mapping[str, list[Any]]) -> list[float | str]:
    """Return a point's values, with the word in the place of each position that has one."""
    values: list[float | str] = x.tolist()
    for i, name in enumerate(names):
        choices = words.get(name, words.get(f"x[{i}]", []))
        if (word := dict(enumerate(choices)).get(x[i])) is not None:
            values[i] = str(word)
    return values


def outputs_of(entry: Entry) -> dict[str, float]:
    outputs = (entry.notes or {}).get("outputs")
    pairs = outputs.items() if isinstance(outputs, dict) else ()
    return {name: value for name, value in pairs if isinstance(value, float)}


def directory_of(entry: Entry) -> Path | None:
    directory = (entry.notes or {}).get("directory")
    return Path(directory) if isinstance(directory, str) and "\0" not in directory else None


def is_unclear(entry: Entry) -> bool:
    """Return whether it failed only because its number could not be read."""
    return entry.reason is not None and bool((entry.notes or {}).get("unclear"))


def latest_note(entries: Sequence[Entry], name: str) -> Any:
    """Return a note that is written only when it changes, or None."""
    notes = (entry.notes or {} for entry in reversed(entries))
    return next((each[name] for each in notes if name in each), None)


def rewritten_files(entries: Sequence[Entry]) -> set[str]:
    """Return the files among the program's arguments that it was seen to write."""
    notes = ((entry.notes or {}).get("rewritten") for entry in entries)
    return {str(name) for names in notes if isinstance(names, list) for name in names}
