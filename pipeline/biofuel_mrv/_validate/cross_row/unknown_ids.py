"""Finds the ids and names that the register does not have."""

from collections.abc import Iterator
from typing import NamedTuple

import polars as pl

from ..._model.defaults import shipped_defaults
from ..._model.findings import concat_findings, did_you_mean_hints, findings_for
from ..._model.tables.inputs import INPUTS, belongs_to_plant
from ..check_inputs import CheckInputs
from ..expressions import IS_BIOFUEL_CHAIN, is_blank

# The register table that lists each of a plant's feedstocks and equipment.
_LISTED_IN = {"feedstock": "feedstocks", "equipment_id": "equipment"}


class _Reference(NamedTuple):
    """A foreign key: each of the rows must find its `key` among those `known`."""

    rows: pl.LazyFrame
    key: list[str]  # the column at fault, after plant_id if its ids are each plant's own
    known: pl.DataFrame
    known_as: str  # how the message names `known`


def find_unknown_ids(inputs: CheckInputs) -> pl.DataFrame:
    """Returns an error for each row with an unknown id, with the nearest known one as a hint."""
    references = list(_references(inputs))
    unmatched = pl.collect_all(
        reference.rows.drop_nulls(reference.key).join(
            reference.known.lazy(), on=reference.key, how="anti", maintain_order="left"
        )
        for reference in references
    )
    return concat_findings(
        _report(rows, reference)
        for rows, reference in zip(unmatched, references, strict=True)
        if not rows.is_empty()
    )


def _references(inputs: CheckInputs) -> Iterator[_Reference]:
    records = inputs.records
    for name, table in INPUTS.items():
        if records[name].is_empty():
            continue
        rows = inputs.rows(name).select(_columns_to_report(records[name]))
        if "project_id" in table and name != "projects":
            yield _Reference(rows, ["project_id"], records["projects"], "projects")
        if name == "defaults":
            names = shipped_defaults().select(pl.col("name").cast(pl.Categorical))
            yield _Reference(rows, ["name"], names, "the defaults")
        if not belongs_to_plant(table):
            continue
        if records[name]["project_id"].has_nulls():  # or else every row has found its plant
            without_project = rows.filter(is_blank("project_id"))
            yield _Reference(without_project, ["plant_id"], records["plants"], "plants")
        for column, register in _LISTED_IN.items():
            if column in table and name != register:
                yield _Reference(
                    rows.filter(IS_BIOFUEL_CHAIN),
                    ["plant_id", column],
                    records[register],
                    f"{register} for this plant",
                )
    if not records["processes"].is_empty():
        yield _tool25_processes(inputs)


def _columns_to_report(rows: pl.DataFrame) -> list[str]:
    """Returns the columns that hold an id or locate a finding."""
    ids = ("project_id", "plant_id", "feedstock", "equipment_id", "name")
    return [name for name in (*ids, "is_biofuel_chain", "year", "part", "line") if name in rows]


def _tool25_processes(inputs: CheckInputs) -> _Reference:
    """Returns the reference from `processes` to the processes that have products.

    Under TOOL25 a process may have any name, so a misspelt one would quietly leave the real process
    at market_price. That can only be so at a plant where some process has no row in `processes`.
    """
    key = ["plant_id", "process"]
    registered = inputs.rows("processes").filter(~IS_BIOFUEL_CHAIN)
    with_products = inputs.product_years.filter(~IS_BIOFUEL_CHAIN)
    unregistered = with_products.lazy().join(registered, on=key, how="anti")
    suspects = registered.join(unregistered, on="plant_id", how="semi")
    return _Reference(suspects, key, with_products, "this plant's products")


def _report(rows: pl.DataFrame, reference: _Reference) -> pl.DataFrame:
    *within, column = reference.key
    known = reference.known.join(rows, on=within, how="semi") if within else reference.known
    hint = did_you_mean_hints(rows[column], known[column].drop_nulls().unique())
    return findings_for(rows, "unknown_id", f"It is not in {reference.known_as}." + hint, column)
