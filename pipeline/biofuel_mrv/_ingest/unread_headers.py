"""Judges the headers that match no column: is it safe to skip them, or might a figure change?"""

import re
from collections.abc import Sequence

from rapidfuzz.distance import OSA, Indel

from .._model.tables.declaration import Column
from .._model.units import find_unit
from .._model.vocabulary import spellings, squash, words_in

_MIN_SIMILARITY = 0.8
_LETTERS_PER_TYPO = 4
_MAX_TYPOS = 2
_MIN_ABBREVIATION_LETTERS = 3
_FILLER_WORDS = {"of", "the", "in", "by", "per", "de"}
_PERIOD_WORDS = {"period", "date", "day", "month", "year", "reporting", "billing", "reading"}
_FROM_FIRST_BRACKET = re.compile(r"[(\[].*")


def is_remark(header: str) -> bool:
    """Returns whether the header has a word such as "notes" or "comment"."""
    return any(word in spellings("remark") for word in words_in(header))


def nearly_named_column(header: str, candidates: Sequence[Column]) -> Column | None:
    """Returns the column whose name the header misspells, shortens, reorders or adds to."""
    words = _without_fillers(words_in(header))
    if not words or is_remark(header):
        return None
    # The header is compared as it is, and without the unit or the brackets that may end it.
    forms = [words, words_in(_FROM_FIRST_BRACKET.sub("", header)) or words]
    forms += [words[:cut] for cut in range(1, len(words)) if find_unit("".join(words[cut:]))]
    scores = {
        column: max(_match_score(form, name) for form in forms for name in _name_forms(column))
        for column in candidates
        if column.kind != "text"  # a title or a citation changes no figure
    }
    best = max(scores, key=lambda column: scores[column], default=None)
    return best if best and scores[best] > 0 else None


def qualifier_kind(header: str, given: Sequence[Column]) -> str | None:
    """Returns `unit`, `scale` or `period` if the header gives that for one of the `given` columns.

    "Biofuel unit", "Multiplier" and "Billing end" are such headers.
    """
    if squash(header) in spellings("remark"):
        return None
    kinds_by_word = spellings("qualifier")
    if kind := kinds_by_word.get(squash(header)):
        return kind
    subjects = _PERIOD_WORDS | set(spellings("measure"))
    subjects |= {word for column in given for word in column.name.split("_")}
    kinds = {
        kinds_by_word.get(word)
        for word in _without_fillers(words_in(header))
        if word not in subjects and not word.isdigit()
    }
    return kinds.pop() if len(kinds) == 1 else None


def _without_fillers(words: list[str]) -> list[str]:
    return [word for word in words if word not in _FILLER_WORDS]


def _name_forms(column: Column) -> list[list[str]]:
    """Returns the words of the column's name, with its unit and without."""
    names = (column.name, column.name.removesuffix(f"_{column.unit}"))
    return [_without_fillers(name.split("_")) for name in names]


def _match_score(header_words: list[str], name_words: list[str]) -> float:
    """Returns 0 if the header is not near the name; else 1 to 2, the nearer the higher."""
    header, name = "".join(header_words), "".join(name_words)
    similarity = Indel.normalized_similarity(header, name)
    typos_allowed = min(_MAX_TYPOS, len(name) // _LETTERS_PER_TYPO)
    is_misspelt = similarity >= _MIN_SIMILARITY or OSA.distance(header, name) <= typos_allowed
    has_all_our_words = all(
        any(_stands_for(word, our_word) for word in header_words) for our_word in name_words
    )
    has_only_our_words = len(header) > _LETTERS_PER_TYPO and all(
        any(_stands_for(word, our_word) for our_word in name_words) for word in header_words
    )
    return 1 + similarity if is_misspelt or has_all_our_words or has_only_our_words else 0


def _stands_for(word: str, our_word: str) -> bool:
    """Returns whether the word is ours, is short for it, or has one typo if ours is long."""
    is_abbreviation = len(word) >= _MIN_ABBREVIATION_LETTERS and our_word.startswith(word)
    typos_allowed = 1 if len(our_word) > _LETTERS_PER_TYPO else 0
    return is_abbreviation or OSA.distance(word, our_word) <= typos_allowed
