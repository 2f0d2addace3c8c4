"""Which projects a file may touch, for the errors that cannot name their own."""

import re

import polars as pl

from .._ingest.spelling import match_keys
from .._tables.inputs import INPUTS, ORIGIN
from .._tables.vocabulary import spellings, squash
from .context import Context

_NAME_TOKEN = re.compile(r"[^\W_]+")
_MOST_TOKENS_IN_ID = 6


def scopes(parts: pl.DataFrame, context: Context) -> pl.DataFrame:
    """For each part, `scope_projects` and `scope_year`, each null where it may be any."""
    owners = _Owners(context)
    rows = [
        (part["part"], owners.of_folder(part) or owners.of_name(part), _year(part))
        for part in parts.iter_rows(named=True)
    ]
    schema = {"part": pl.UInt32(), "scope_projects": pl.List(pl.String), "scope_year": pl.Int16()}
    return pl.DataFrame(rows, schema=schema, orient="row")


def spared_by_cut(rows: pl.DataFrame) -> pl.DataFrame:
    """The plant-years of a truncated file that ended before the cut.

    That can be known only if the file keeps each plant-year's rows, or each plant's, together.
    """
    # Where the cut row no longer says whose it is, it may continue the row before.
    rows = rows.sort(ORIGIN).with_columns(pl.col("plant_id", "year").forward_fill())
    for key in (["plant_id", "year"], ["plant_id"]):
        runs = rows.with_columns(run=pl.struct(key).rle_id())
        if runs["run"].n_unique() == runs.n_unique(key):
            return runs.filter(pl.col("run") < pl.col("run").max()).select("plant_id", "year")
    return rows.select("plant_id", "year").clear()


def _year(part: dict[str, str | None]) -> int | None:
    table, year = INPUTS.get(part["table_name"] or ""), part["folder_year"] or ""
    is_dated = table is None or "period" in table or "year" in table
    return int(year) if is_dated and re.fullmatch(r"(19|20)[0-9]{2}", year) else None


class _Owners:
    """The projects behind each id in the register."""

    def __init__(self, context: Context) -> None:
        self._context = context
        self._projects: dict[str, dict[str, list[str]]] = {}
        for name, table in (
            ("project_id", "projects"),
            ("plant_id", "plants"),
            ("feedstock", "feedstocks"),
        ):
            pairs = (
                context.records[table]
                .select(id=name, owner="project_id")
                .drop_nulls()
                .cast(pl.String)
            )
            pairs = pairs.filter(
                pl.col("owner").is_in(context.projects["project_id"].cast(pl.String).implode())
            )
            pairs = pairs.with_columns(self._keys(name, pairs["id"]).alias("id"))
            self._projects[name] = dict(
                pairs.group_by("id").agg(pl.col("owner").unique()).iter_rows()
            )

    def of_folder(self, part: dict[str, str | None]) -> list[str] | None:
        for name in ("plant_id", "project_id", "feedstock"):
            if value := part[f"folder_{name}"]:
                key = self._keys(name, pl.Series([value]))[0]
                if projects := self._projects[name].get(key):
                    return projects
        return None

    def of_name(self, part: dict[str, str | None]) -> list[str] | None:
        """The projects whose id, or whose plant's, stands in the path and fits the file's rows."""
        path = part["file"] or ""
        spans = [token.span() for token in _NAME_TOKEN.finditer(path)]
        words = {
            path[start:end].replace(" ", "")
            for at, (start, _) in enumerate(spans)
            for _, end in spans[at : at + _MOST_TOKENS_IN_ID]
        }
        named = {
            project
            for word in words
            if not word.isdigit() and not self._is_common(word)  # a number may be a year or a count
            for name in ("plant_id", "project_id")
            for project in self._projects[name].get(word, [])
        }
        rows = self._context.records.get(part["table_name"] or "")
        if named and rows is not None and "project_id" in rows:
            seen = rows.filter(part=part["part"])["project_id"].drop_nulls().unique()
            if not set(seen) <= named:
                return None
        return sorted(named) or None

    def _is_common(self, word: str) -> bool:
        key = squash(word)
        return key in spellings("table", tuple(INPUTS)) or key in self._projects["feedstock"]

    @staticmethod
    def _keys(name: str, texts: pl.Series) -> pl.Series:
        column = INPUTS["projects" if name == "project_id" else "feedstocks"].by_name[name]
        keys = match_keys(texts, column)
        return keys.replace(spellings("crop")) if name == "feedstock" else keys
