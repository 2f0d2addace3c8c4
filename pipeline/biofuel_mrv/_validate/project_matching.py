"""Whose a file or a row is, for the findings that cannot name their own project."""

import re
from collections import defaultdict
from functools import cached_property
from typing import Any

import polars as pl
from rapidfuzz import process
from rapidfuzz.distance import OSA

from .._ingest.kinds import is_unfinished
from .._ingest.spelling import id_keys, match_keys
from .._tables.inputs import INPUTS, MONITORING_NAMES, ORIGIN
from .._tables.register import FEEDSTOCK, GENERAL_LISTS
from .._tables.vocabulary import spellings, squash
from .check_inputs import Context

Part = dict[str, Any]

_NAME_TOKEN = re.compile(r"[^\W_]+")
_MOST_TOKENS_IN_ID = 6
_MOST_SLIPS = 2
_MOST_SEARCHES = 2000  # each is of the whole register; past that, a slip is not the trouble
_REGISTERS = {"projects", "plants", "feedstocks", "equipment"}


class Scopes:
    def __init__(self, context: Context, parts: pl.DataFrame) -> None:
        self._context, self._parts = context, parts
        self._slips: dict[str, dict[str, int]] = {}

    def of_faults(self, faults: pl.DataFrame) -> pl.DataFrame:
        """Adds `scope_projects` and `scope_year`, each null where it may be any.

        A fault has its `part`, whether it `is_of_row` or of the whole file, and the row's
        `stated_id`.
        """
        key = ["part", "is_of_row", "stated_id"]
        distinct = faults.select(key).unique().sort(pl.all().cast(pl.String))
        parts = distinct.join(self._parts, on="part", maintain_order="left").to_dicts()
        scopes = distinct.with_columns(
            scope_projects=pl.Series(map(self._may_touch, parts), dtype=pl.List(pl.String)),
            scope_year=pl.Series(map(folder_year, parts), dtype=pl.Int16),
        )
        return faults.join(scopes, on=key, nulls_equal=True, maintain_order="left")

    def tied_to(self, part: Part) -> list[str]:
        """The projects that an unread file's folder, name or cells speak of."""
        if (own := self._of_sender(part)) is not None:
            return own
        words = _phrases(part["file"]) | _phrases(part["sheet"] or "")
        folded = {word.casefold() for word in words if word[2:]}
        keys = {*words, *(part["mentions"] or ())}
        keys |= {key for word in folded for key in self._spellings.get(word, ())}
        tied = {project for key in keys for project in self._owners.get(key, ())}
        if part["table_name"] in MONITORING_NAMES and is_unfinished(part["file"].split("/")[-1]):
            tied |= self._may_await(part["table_name"])
        return sorted(tied)

    def named_by(self, part: Part) -> str | None:
        """The one project whose folder a file is in, or whose id it is named for."""
        projects = self._of_sender(part) or self._of_name(part) or []
        return projects[0] if len(projects) == 1 else None

    def _may_touch(self, fault: Part) -> list[str] | None:
        for narrow in (self._of_sender, self._of_name, self._of_row, self._of_feedstock):
            if (projects := narrow(fault)) is not None:
                return projects
        return None

    def _of_sender(self, part: Part) -> list[str] | None:
        project = part["sender_project"]
        if part["sender_id"] is None or project in self._registered:
            return project and [project]
        # An unregistered folder is a new sender's, or a known one's with a slip in its name.
        tables = self._tables_of_senders[part["sender_key"]]
        if tables & _REGISTERS:
            return [project] if project else []
        return sorted(self._near(part["sender_id"])) or ([] if "production" in tables else None)

    def _of_name(self, part: Part) -> list[str] | None:
        """The projects whose id, or whose plant's, stands in the path and fits the file's rows."""
        named = {
            project
            for word in _phrases(part["file"]) & self._owners.keys()
            if not word.isdigit() and not self._is_common(word)  # a number may be a year or a count
            for project in self._owners[word]
        }
        fits = named and set(self._projects_in.get(part["part"], ())) <= named
        return sorted(named) if fits else None

    def _of_row(self, fault: Part) -> list[str] | None:
        """The one project of the file's other rows, else those with an id near the row's."""
        if not fault["is_of_row"] or fault["table_name"] in GENERAL_LISTS:
            return None
        near = self._near(fault["stated_id"]) if fault["stated_id"] else {}
        # Each row of these two tables is about another plant or project than its neighbours.
        is_list_of_ids = fault["table_name"] in ("projects", "plants")
        match [] if is_list_of_ids else self._projects_in.get(fault["part"]):
            case [only]:
                nearer = (each for each in near if near[each] < near.get(only, _MOST_SLIPS + 1))
                return sorted({only, *nearer})
        return sorted(near) or None

    def _of_feedstock(self, part: Part) -> list[str] | None:
        name = part["folder_feedstock"]
        return name and self._feedstocks.get(_crop_keys(pl.Series([name]))[0])

    def _near(self, stated: str) -> dict[str, int]:
        """The projects with an id within two typing slips, each with its fewest."""
        if stated not in self._slips and len(self._slips) < _MOST_SEARCHES:
            found = process.extract(
                "".join(stated.casefold().split()),
                self._folded_ids,
                scorer=OSA.distance,
                score_cutoff=_MOST_SLIPS,
                limit=None,
            )
            self._slips[stated] = {
                project: int(slips)
                for folded, slips, _ in reversed(found)
                for key in self._spellings[folded]
                for project in self._owners[key]
            }
        return self._slips.get(stated, {})

    def _may_await(self, table: str) -> set[str]:
        """The projects that send in shared files, and lack this table in some year."""
        stated = self._context.presence.filter(table=table)
        lacking = self._context.plant_years.join(stated, on=["plant_id", "year"], how="anti")
        return set(lacking["project_id"]) - set(self._parts["sender_project"])

    def _is_common(self, word: str) -> bool:
        key = squash(word)
        return key in spellings("table", tuple(INPUTS)) or key in self._feedstocks

    @cached_property
    def _registered(self) -> set[str]:
        return set(self._context.projects["project_id"])

    @cached_property
    def _owners(self) -> dict[str, list[str]]:
        """The projects behind each plant's and project's id."""
        pairs = pl.concat(self._pairs(name, f"{name[:-1]}_id") for name in ("projects", "plants"))
        return _lists(pairs.with_columns(id_keys(pairs["id"])))

    @cached_property
    def _spellings(self) -> dict[str, list[str]]:
        spelt = defaultdict(list)
        for key in self._owners:
            spelt[key.casefold()].append(key)
        return dict(spelt)

    @cached_property
    def _folded_ids(self) -> list[str]:
        return list(self._spellings)

    @cached_property
    def _feedstocks(self) -> dict[str, list[str]]:
        pairs = self._pairs("feedstocks", "feedstock")
        return _lists(pairs.with_columns(_crop_keys(pairs["id"]).alias("id")))

    @cached_property
    def _projects_in(self) -> dict[int, list[str]]:
        pairs = pl.concat(
            rows.select(id="part", owner="project_id").unique()
            for rows in self._context.records.values()
            if "project_id" in rows
        )
        return _lists(pairs.filter(pl.col("owner").is_in(self._registered)))

    @cached_property
    def _tables_of_senders(self) -> dict[str, set[str]]:
        tables = self._parts.group_by("sender_key").agg("table_name")
        return {sender: set(names) for sender, names in tables.iter_rows()}

    def _pairs(self, table: str, column: str) -> pl.DataFrame:
        pairs = self._context.records[table].select(id=column, owner="project_id").drop_nulls()
        return pairs.cast(pl.String).filter(pl.col("owner").is_in(self._registered))


def folder_year(part: Part) -> int | None:
    table, year = INPUTS.get(part["table_name"] or ""), part["folder_year"] or ""
    is_dated = table is None or "period" in table or "year" in table
    return int(year) if is_dated and re.fullmatch(r"(19|20)[0-9]{2}", year) else None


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


def _phrases(path: str) -> set[str]:
    """Each run of words in a path that could be an id."""
    spans = [token.span() for token in _NAME_TOKEN.finditer(path)]
    return {
        path[start:end].replace(" ", "")
        for at, (start, _) in enumerate(spans)
        for _, end in spans[at : at + _MOST_TOKENS_IN_ID]
    }


def _lists(pairs: pl.DataFrame) -> dict[Any, list[str]]:
    owners = pl.col("owner").cast(pl.String).unique().sort()
    return dict(pairs.group_by("id").agg(owners).iter_rows())


def _crop_keys(names: pl.Series) -> pl.Series:
    return match_keys(names, FEEDSTOCK).replace(spellings("crop"))
