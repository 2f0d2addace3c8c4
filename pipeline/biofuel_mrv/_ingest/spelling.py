"""Gives each id, name and choice one spelling."""

import re
import unicodedata
from functools import cache, partial

import polars as pl

from .._model.currencies import hundredth_named
from .._model.frames import map_distinct
from .._model.tables.declaration import Column
from .._model.tables.inputs import INPUTS, Records
from .._model.units import find_unit
from .._model.vocabulary import spellings, squash

_INVISIBLE = re.compile("[\x00\u00ad\u200b\u2060-\u2064\ufeff]")
_ALREADY_TIDY = "^[!-~]+( [!-~]+)*$"  # ASCII words with single spaces between them
_KINDS_WITH_SYNONYMS = ("choice", "name")
_VOCABULARY_TOPICS = {"baseline_fuel": "fuel"}  # any other column's topic is its own name

# The columns that tables are joined on, or that tell rows apart.
_UNIFIED_COLUMNS = (
    *("project_id", "plant_id", "equipment_id", "feedstock", "process", "product", "country"),
    *("record_id", "meter_id", "plot", "fuel", "origin", "route"),
)


def tidy(text: str) -> str | None:
    """Returns the text trimmed, in one Unicode form, and without invisible marks; None if blank."""
    if not (text.isascii() and text.isprintable()):
        text = _INVISIBLE.sub("", unicodedata.normalize("NFC", text))
    return " ".join(text.split()) or None


def our_words(texts: pl.Series, column: Column, ton: str | None) -> pl.Series:
    """Returns our word for each text. An unknown one is only tidied, for validation to report."""
    if column.kind not in _KINDS_WITH_SYNONYMS and texts.str.contains(_ALREADY_TIDY).all():
        return texts.cast(pl.Categorical)
    return pl.Series([_our_word(text, column, ton) for text in texts], dtype=pl.Categorical)


def _our_word(cell: str, column: Column, ton: str | None) -> str | None:
    text = tidy(cell)
    if text is None or column.kind not in _KINDS_WITH_SYNONYMS:
        return text
    if column.name == "unit":
        unit = find_unit(text, ton)
        return unit.symbol if unit else text
    if column.name == "currency" and (hundredth := hundredth_named(text)):
        return hundredth
    words = spellings(_VOCABULARY_TOPICS.get(column.name, column.name), column.choices)
    return words.get(squash(text), text.upper() if column.name == "currency" else text)


def standardise_columns(
    rows: pl.DataFrame, columns: dict[str, Column], ton: str | None
) -> pl.DataFrame:
    """Returns the rows with `our_words` in each of these categorical columns.

    Most columns need no change. One pass over them all finds those that do.
    """
    doubtful_texts = []
    for name, column in columns.items():
        texts = _distinct_texts(name).implode()
        if column.kind not in _KINDS_WITH_SYNONYMS:
            texts = texts.list.filter(~pl.element().str.contains(_ALREADY_TIDY))
        doubtful_texts.append(texts)

    for found in rows.select(doubtful_texts):
        column = columns[found.name]
        if any(_our_word(text, column, ton) != text for text in found.item()):
            respell = partial(our_words, column=column, ton=ton)
            rows = rows.with_columns(map_distinct(rows[found.name], respell))
    return rows


def id_keys(ids: pl.Series) -> pl.Series:
    """Returns keys that are equal for ids that differ only in spaces or Unicode form."""
    return ids.cast(pl.String).str.normalize("NFKC").str.replace_all(r"\s", "")


def match_keys(texts: pl.Series, column: Column) -> pl.Series:
    """Returns `id_keys` for ids. For names, the keys ignore case and punctuation too."""
    if column.kind == "id":
        return id_keys(texts)
    return pl.Series([squash(text) or text for text in texts], dtype=pl.String)


def unify_spellings(records: Records) -> Records:
    """Returns the records with one spelling for all the texts that have the same match key.

    The first table that has the value decides, and within it the spelling that sorts first.
    """
    records = dict(records)
    for name, texts_by_table in _texts_in_use(records).items():
        texts = pl.concat(texts_by_table.values()).unique(maintain_order=True)
        keys = match_keys(texts, _first_declaration(name))
        if name == "feedstock":
            keys = _match_by_crop(keys, records["feedstocks"]["feedstock"])
        if keys.n_unique() == len(keys):
            continue
        preferred = pl.DataFrame({"text": texts, "key": keys}).select(
            pl.col("text").first().over("key")
        )
        respell = partial(_replace, old=texts, new=preferred.to_series())
        for table in texts_by_table:
            records[table] = records[table].with_columns(
                map_distinct(records[table][name], respell)
            )
    return records


def _texts_in_use(records: Records) -> dict[str, dict[str, pl.Series]]:
    """Returns the sorted distinct texts of each unified column, by column and then by table."""
    in_use: dict[str, dict[str, pl.Series]] = {}
    for table in INPUTS.values():
        rows = records[table.name]
        names = [
            name
            for name in _UNIFIED_COLUMNS
            if name in table and table.by_name[name].kind != "choice" and rows[name].count()
        ]
        if names:
            for texts in rows.select(_distinct_texts(name).sort().implode() for name in names):
                in_use.setdefault(texts.name, {})[table.name] = texts.item()
    return in_use


def _first_declaration(name: str) -> Column:
    declarations = (table.by_name[name] for table in INPUTS.values() if name in table)
    return next(column for column in declarations if column.kind != "choice")


def _match_by_crop(keys: pl.Series, registered: pl.Series) -> pl.Series:
    """Returns keys by which "Soja" finds "soybean", if that is the one registered of its crop."""
    crop_by_key = spellings("crop")
    registered_keys = {squash(name) for name in registered.unique().drop_nulls()}

    def registered_key(key: str) -> str:
        if key in registered_keys or key not in crop_by_key:
            return key
        crop = crop_by_key[key]
        same_crop = [other for other in registered_keys if crop_by_key.get(other) == crop]
        return same_crop[0] if len(same_crop) == 1 else key

    return pl.Series([registered_key(key) for key in keys], dtype=pl.String)


@cache
def _distinct_texts(column: str) -> pl.Expr:
    return pl.col(column).unique().drop_nulls().cast(pl.String)


def _replace(texts: pl.Series, old: pl.Series, new: pl.Series) -> pl.Series:
    return texts.replace(old, new).cast(pl.Categorical)
