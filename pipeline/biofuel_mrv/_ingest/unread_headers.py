"""Tells the columns that are safe to pass over from those that would change a figure."""

import re
from collections.abc import Sequence

from rapidfuzz.distance import OSA, Indel

from .._tables.declaration import Column
from .._tables.units import find_unit
from .._tables.vocabulary import spellings, squash, words_in

_LEAST_LIKENESS = 0.8
_LETTERS_PER_SLIP = 4
_MOST_SLIPS = 2
_FILLERS = {"of", "the", "in", "by", "per", "de"}
_PERIOD_WORDS = {"period", "date", "day", "month", "year", "reporting", "billing", "reading"}


def is_remark(header: str) -> bool:
    return any(word in spellings("remark") for word in words_in(header))


def nearly_named(header: str, absent: Sequence[Column]) -> Column | None:
    """The absent column that a header misspells, shortens, reorders or adds to."""
    words = [word for word in words_in(header) if word not in _FILLERS]
    if not words or is_remark(header):
        return None
    # With and without the unit, if it ends in one.
    forms = [words, *(words[:at] for at in range(1, len(words)) if find_unit("".join(words[at:])))]
    forms += [words_in(re.sub(r"[(\[].*", "", header)) or words]
    likeness = {
        column: max(_likeness(form, name) for form in forms for name in _names(column))
        for column in absent
        if column.kind != "text"  # a title or a citation changes no figure
    }
    best = max(likeness, key=likeness.__getitem__, default=None)
    return best if best and likeness[best] else None


def qualifies(header: str, read: Sequence[Column]) -> str | None:
    """`unit`, `scale` or `period`, if the header says that of a column that is read."""
    if squash(header) in spellings("remark"):
        return None
    words = [word for word in words_in(header) if word not in _FILLERS]
    subjects = _PERIOD_WORDS | {word for column in read for word in column.name.split("_")}
    subjects |= set(spellings("measure"))
    known = spellings("qualifier")
    rest = [word for word in words if word not in subjects and not word.isdigit()]
    meanings = {known.get(word) for word in rest}
    return known.get(squash(header)) or (meanings.pop() if len(meanings) == 1 else None)


def _names(column: Column) -> list[list[str]]:
    names = (column.name, column.name.removesuffix(f"_{column.unit}"))
    return [[word for word in name.split("_") if word not in _FILLERS] for name in names]


def _likeness(words: list[str], name: list[str]) -> float:
    """Above 0 if they are near, and the nearer the higher."""
    theirs, ours = "".join(words), "".join(name)
    likeness = Indel.normalized_similarity(theirs, ours)
    slips = min(_MOST_SLIPS, len(ours) // _LETTERS_PER_SLIP)

    def is_alike(word: str, our_word: str) -> bool:
        is_short_for = len(word) > 2 and our_word.startswith(word)
        return is_short_for or OSA.distance(word, our_word) <= (len(our_word) > _LETTERS_PER_SLIP)

    has_all_ours = all(any(is_alike(word, each) for word in words) for each in name)
    has_only_ours = len(theirs) > _LETTERS_PER_SLIP and all(
        any(is_alike(word, each) for each in name) for word in words
    )
    is_near = likeness >= _LEAST_LIKENESS or OSA.distance(theirs, ours) <= slips
    return likeness + 1 if is_near or has_all_ours or has_only_ours else 0
