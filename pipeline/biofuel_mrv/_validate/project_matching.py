"""Works out which projects a file or a row may be about, when it names no registered one.

An error in a damaged file, or in a row of an unknown plant, must hold every project whose records
those may be. These are its *candidate projects*. The clues are tried in the order that
docs/holds.md gives, and with no clue every project is a candidate.

This is plain Python, since it runs only for files that were not read and for ids that are unknown.
"""

import re
from functools import cached_property
from typing import Any

import polars as pl

from .._ingest.kinds import is_unfinished
from .._model.tables.inputs import INPUTS, MONITORING_NAMES, PLANT_YEAR
from .._model.tables.register import GENERAL_LISTS
from .._model.vocabulary import spellings, squash
from .check_inputs import CheckInputs
from .registered_ids import MAX_TYPOS, RegisteredIds

Part = dict[str, Any]  # a row of the frame of parts
Candidates = list[str] | None  # None where a clue says nothing; empty where it rules all out

_WORD = re.compile(r"[^\W_]+")
_YEAR = re.compile(r"(19|20)[0-9]{2}")
_MAX_WORDS_IN_ID = 6
_MIN_LENGTH_TO_IGNORE_CASE = 3  # or the word "a" would be taken for project A
_REGISTER_TABLES = {"projects", "plants", "feedstocks", "equipment"}


class ProjectMatcher:
    """Matches files and rows to projects by their folder, their name and their ids."""

    def __init__(self, inputs: CheckInputs) -> None:
        self._inputs = inputs
        self._ids = RegisteredIds(inputs.records)

    def with_candidates(self, errors: pl.DataFrame) -> pl.DataFrame:
        """Returns the errors with `candidate_projects` and `candidate_year`; null means any.

        An error comes with its `part`, whether it `is_about_row` or about the whole file, and the
        `stated_id` of the plant or project that the row names.
        """
        key = ["part", "is_about_row", "stated_id"]
        # Sorted, so that the limit on searches falls on the same ids on every run.
        cases = errors.select(key).unique().sort(pl.all().cast(pl.String))
        parts = cases.join(self._inputs.parts, on="part", maintain_order="left").to_dicts()
        projects = [
            self._candidates(part, part["is_about_row"], part["stated_id"]) for part in parts
        ]
        cases = cases.with_columns(
            candidate_projects=pl.Series(projects, dtype=pl.List(pl.String)),
            candidate_year=pl.Series(map(folder_year, parts), dtype=pl.Int16),
        )
        return errors.join(cases, on=key, nulls_equal=True, maintain_order="left")

    def projects_tied_to(self, part: Part) -> list[str]:
        """Returns the projects that an unknown file's folder, name or cells speak of."""
        of_sender = self._by_sender(part)
        if of_sender is not None:
            return of_sender
        phrases = _phrases(part["file"]) | _phrases(part["sheet"] or "")
        tied: set[str] = set()
        for word in {*phrases, *(part["mentions"] or ())}:
            tied.update(self._ids.projects_with_id(word))
        for phrase in phrases:
            if len(phrase) >= _MIN_LENGTH_TO_IGNORE_CASE:
                tied.update(self._ids.projects_with_id_in_any_case(phrase))
        file_name = part["file"].split("/")[-1]
        if part["table_name"] in MONITORING_NAMES and is_unfinished(file_name):
            tied |= self._projects_awaiting(part["table_name"])
        return sorted(tied)

    def project_named_by(self, part: Part) -> str | None:
        """Returns the one project whose id is in a file's path, if there is just one."""
        projects = self._by_path(part) or []
        return projects[0] if len(projects) == 1 else None

    def _candidates(self, part: Part, is_about_row: bool, stated_id: str | None) -> Candidates:
        """Returns what the first clue that says anything says."""
        candidates = self._by_sender(part)
        if candidates is None:
            candidates = self._by_path(part)
        if candidates is None and is_about_row:
            candidates = self._by_row(part, stated_id)
        if candidates is None and part["folder_feedstock"]:
            candidates = self._ids.projects_using(part["folder_feedstock"])
        return candidates

    def _by_sender(self, part: Part) -> Candidates:
        """Returns the project of the sender's folder that the file is in."""
        if part["sender_id"] is None:
            return None
        project = part["sender_project"]
        if project in self._ids.projects:
            return [project]
        # An unregistered folder is a new sender's, or a known one's with a typo in its name.
        tables = self._tables_by_sender[part["sender_key"]]
        if tables & _REGISTER_TABLES:
            return [project] if project else []
        near = self._ids.projects_near(part["sender_id"])
        if near:
            return sorted(near)
        return [] if "production" in tables else None

    def _by_path(self, part: Part) -> Candidates:
        """Returns the projects with an id in the file's path, unless its rows are about others."""
        named = {
            project
            for phrase in _phrases(part["file"])
            for project in self._ids.projects_with_id(phrase)
            if not self._has_another_meaning(phrase)
        }
        if named and named.issuperset(self._projects_by_part.get(part["part"], ())):
            return sorted(named)
        return None

    def _by_row(self, part: Part, stated_id: str | None) -> Candidates:
        """Returns the projects with an id near the row's.

        If the file's other rows are all about one project, it is that one, and any that is nearer.
        """
        if part["table_name"] in GENERAL_LISTS:
            return None
        typos = self._ids.projects_near(stated_id) if stated_id else {}
        # In these two tables a row's neighbours are about other plants or projects.
        if part["table_name"] not in ("projects", "plants"):
            of_other_rows = self._projects_by_part.get(part["part"], [])
            if len(of_other_rows) == 1:
                [of_file] = of_other_rows
                typos_of_file = typos.get(of_file, MAX_TYPOS + 1)
                nearer = [project for project in typos if typos[project] < typos_of_file]
                return sorted([of_file, *nearer])
        return sorted(typos) or None

    def _projects_awaiting(self, table: str) -> set[str]:
        """Returns the projects that have no folder, and lack this table in some plant-year."""
        inputs = self._inputs
        lacking = inputs.plant_years.lazy().join(
            inputs.recorded_in(table), on=PLANT_YEAR, how="anti"
        )
        return set(lacking.collect()["project_id"]) - set(inputs.parts["sender_project"])

    def _has_another_meaning(self, word: str) -> bool:
        """Returns whether an id in a path may just as well be a year, a table or a feedstock."""
        key = squash(word)
        return word.isdigit() or key in spellings("table", tuple(INPUTS)) or self._ids.is_crop(key)

    @cached_property
    def _projects_by_part(self) -> dict[int, list[str]]:
        """The registered projects that each file's rows are about."""
        pairs = pl.concat(
            rows.lazy().select("part", "project_id").unique()
            for rows in self._inputs.records.values()
            if "project_id" in rows
        )
        registered = pairs.filter(pl.col("project_id").is_in(self._ids.projects))
        return dict(registered.group_by("part").agg("project_id").collect().iter_rows())

    @cached_property
    def _tables_by_sender(self) -> dict[str, set[str]]:
        tables = self._inputs.parts.group_by("sender_key").agg("table_name")
        return {sender: set(names) for sender, names in tables.iter_rows()}


def folder_year(part: Part) -> int | None:
    """Returns the year of a file's `year=` folder, unless its table has no years."""
    table, year = INPUTS.get(part["table_name"] or ""), part["folder_year"] or ""
    may_have_years = table is None or "period" in table or "year" in table
    return int(year) if may_have_years and _YEAR.fullmatch(year) else None


def _phrases(path: str) -> set[str]:
    """Returns each run of words in a path that could be an id: `PL-7` gives PL, 7 and PL-7."""
    words = list(_WORD.finditer(path))
    return {
        path[first.start() : last.end()].replace(" ", "")
        for position, first in enumerate(words)
        for last in words[position : position + _MAX_WORDS_IN_ID]
    }
