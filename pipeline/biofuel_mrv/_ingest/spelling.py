"""Gives each id, name and choice one spelling."""

import re
import unicodedata

import polars as pl

from .._frames import distinct, map_distinct
from .._tables.declaration import Column
from .._tables.inputs import INPUTS, Records
from .._tables.units import find_unit
from .._tables.vocabulary import spellings, squash

_INVISIBLE = re.compile("[\x00\u00ad\u200b\u2060-\u2064\ufeff]")
_PLAIN = "^[!-~]+( [!-~]+)*$"  # which `tidy` would leave as it is
_TOPICS = {"baseline_fuel": "fuel"}

# The columns that tables join on. The first table that spells a value decides how all show it.
_JOINED = ("project_id", "plant_id", "equipment_id", "feedstock", "process", "product", "country")
_KEYS_ONLY = ("record_id", "meter_id", "plot", "fuel", "origin", "route")
_UNIFIED = (*_JOINED, *_KEYS_ONLY)


def tidy(text: str) -> str | None:
    """Trimmed, in one Unicode form, and None where blank."""
    if not (text.isascii() and text.isprintable()):
        text = _INVISIBLE.sub("", unicodedata.normalize("NFC", text))
    return " ".join(text.split()) or None


def our_words(texts: pl.Series, column: Column, ton: str | None) -> pl.Series:
    """Our word for each cell. An unknown one stays as written, for validation to name."""
    words = spellings(_TOPICS.get(column.name, column.name), column.choices)

    if column.kind not in ("choice", "name") and texts.str.contains(_PLAIN).all():
        return texts.cast(pl.Categorical)

    def our_word(text: str | None) -> str | None:
        if text is None or column.kind not in ("choice", "name"):
            return text
        if column.name == "unit":
            return unit.symbol if (unit := find_unit(text, ton)) else text
        return words.get(squash(text), text.upper() if column.name == "currency" else text)

    return pl.Series([our_word(tidy(text)) for text in texts.to_list()], dtype=pl.Categorical)


def id_keys(ids: pl.Series) -> pl.Series:
    return ids.cast(pl.String).str.normalize("NFKC").str.replace_all(r"\s", "")


def match_keys(texts: pl.Series, column: Column) -> pl.Series:
    """What is left of each text once the differences that do not matter are gone."""
    if column.kind == "id":
        return id_keys(texts)
    return pl.Series([squash(text) or text for text in texts], dtype=pl.String)


def unify(records: Records) -> Records:
    """Respells the ids and names that are the same but for spaces, case or Unicode form."""
    records = dict(records)
    for name in _UNIFIED:
        tables = [x for x in INPUTS.values() if name in x and x.by_name[name].kind != "choice"]
        spelt = pl.concat(
            distinct(records[table.name][name]).cast(pl.String).sort() for table in tables
        ).unique(maintain_order=True)
        keys = match_keys(spelt, tables[0].by_name[name])
        if name == "feedstock":
            keys = _by_crop(keys, records["feedstocks"]["feedstock"])
        if keys.n_unique() == len(keys):
            continue
        changes = (
            pl.DataFrame({"old": spelt, "key": keys})
            .with_columns(new=pl.col("old").first().over("key"))
            .filter(pl.col("old") != pl.col("new"))
        )
        for table in tables:
            records[table.name] = _respell(records[table.name], name, changes)
    return records


def _by_crop(keys: pl.Series, registered: pl.Series) -> pl.Series:
    """Lets "Soja" find "soybean", where the register has just one feedstock of that crop."""
    crops = spellings("crop")
    known = {squash(name) for name in registered.unique().drop_nulls()}
    of_crop = {crop: [key for key in known if crops.get(key) == crop] for crop in crops.values()}
    sole = {crop: names[0] for crop, names in of_crop.items() if len(names) == 1}
    return pl.Series(
        [key if key in known else sole.get(crops.get(key, ""), key) for key in keys],
        dtype=pl.String,
    )


def _respell(rows: pl.DataFrame, name: str, changes: pl.DataFrame) -> pl.DataFrame:
    old, new = changes["old"], changes["new"]
    return rows.with_columns(
        map_distinct(rows[name], lambda texts: texts.replace(old, new).cast(pl.Categorical))
    )
