"""Recognises the names of columns, choices, fuels and crops, however they are spelt."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from importlib.resources import files

from rapidfuzz import fuzz, process

BIOGENIC_FUELS = ("biomass", "biofuel", "biodiesel", "bioethanol", "bagasse")

_LATIN_ACCENTS = re.compile("[\u0300-\u036f]")
_MAX_CHARACTERS_COMPARED = 100
_MIN_SIMILARITY = 60  # out of 100


@lru_cache(maxsize=65536)
def fold(text: str) -> str:
    """Returns the text in lower case, without accents."""
    return _LATIN_ACCENTS.sub("", unicodedata.normalize("NFKD", text)).casefold()


@lru_cache(maxsize=65536)
def squash(text: str) -> str:
    """Returns just the letters and digits: `Biofuel (kg)` and `biofuel_kg` give `biofuelkg`."""
    spelt = fold(text).replace("%", "pct").replace("/", "per")
    # Marks stay: in Indic scripts they are the vowels.
    return "".join(letter for letter in spelt if unicodedata.category(letter)[0] in "LMN")


def words_in(text: str) -> list[str]:
    """Returns the words of a header: `biofuelFraction (%)` gives biofuel, fraction and pct."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    return re.findall(r"[^\W_]+", fold(spaced).replace("%", " pct ").replace("/", " per "))


@cache
def _vocabulary() -> dict[str, dict[str, list[str]]]:
    return tomllib.loads((files(__package__) / "vocabulary.toml").read_text(encoding="utf-8"))


@cache
def spellings(topic: str, words: tuple[str, ...] = ()) -> dict[str, str]:
    """Returns the standard word for each spelling, whose key is as `squash` gives it.

    It covers one topic of `vocabulary.toml`, and any further `words`.
    """
    listed = {word: list[str]() for word in words} | _vocabulary().get(topic, {})
    return {squash(other): word for word, others in listed.items() for other in (word, *others)}


def nearest(text: str, known: Iterable[str]) -> str | None:
    """Returns the known text that is most like `text`, or None if none is similar."""
    candidates = known if isinstance(known, Sequence) else list(known)
    match = process.extractOne(
        text[:_MAX_CHARACTERS_COMPARED],
        candidates,
        scorer=fuzz.ratio,
        processor=str.casefold,
        score_cutoff=_MIN_SIMILARITY,
    )
    return match[0] if match else None


def did_you_mean(text: str, known: Iterable[str]) -> str:
    """Returns " Did you mean …?" to append to a message, or "" if nothing is similar."""
    match = nearest(text, known)
    return f" Did you mean '{match}'?" if match else ""
