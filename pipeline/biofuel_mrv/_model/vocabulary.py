"""Recognises our words however they are spelt."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from importlib.resources import files

from rapidfuzz import fuzz, process

BIOGENIC_FUELS = ("biomass", "biofuel", "biodiesel", "bioethanol", "bagasse")

_LATIN_ACCENTS = re.compile("[\u0300-\u036f]")


@lru_cache(maxsize=65536)
def fold(text: str) -> str:
    """Text without case or accents."""
    return _LATIN_ACCENTS.sub("", unicodedata.normalize("NFKD", text)).casefold()


@lru_cache(maxsize=65536)
def squash(text: str) -> str:
    """Only what tells words apart: `Biofuel (kg)` and `biofuel_kg` both give `biofuelkg`."""
    spelt = fold(text).replace("%", "pct").replace("/", "per")
    # Marks stay: in Indic scripts they are the vowels.
    return "".join(letter for letter in spelt if unicodedata.category(letter)[0] in "LMN")


def words_in(text: str) -> list[str]:
    """`biofuelFraction (%)` gives biofuel, fraction and pct."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", text)
    return re.findall(r"[^\W_]+", fold(spaced).replace("%", " pct ").replace("/", " per "))


@cache
def _vocabulary() -> dict[str, dict[str, list[str]]]:
    return tomllib.loads((files(__package__) / "vocabulary.toml").read_text(encoding="utf-8"))


@cache
def spellings(topic: str, words: tuple[str, ...] = ()) -> dict[str, str]:
    """Each squashed spelling of the topic's words, and of `words`, with the word that it means."""
    listed = {word: list[str]() for word in words} | _vocabulary().get(topic, {})
    return {squash(other): word for word, others in listed.items() for other in (word, *others)}


def nearest(text: str, known: Iterable[str]) -> str | None:
    candidates = known if isinstance(known, Sequence) else list(known)
    match = process.extractOne(
        text[:100], candidates, scorer=fuzz.ratio, processor=str.casefold, score_cutoff=60
    )
    return match[0] if match else None


def did_you_mean(text: str, known: Iterable[str]) -> str:
    """A sentence to append to a message, or nothing."""
    match = nearest(text, known)
    return f" Did you mean '{match}'?" if match else ""
