"""Looks up which registered projects a word may stand for, exactly or but for typing errors."""

from collections import defaultdict
from functools import cached_property

import polars as pl
from rapidfuzz import process
from rapidfuzz.distance import OSA

from .._ingest.spelling import id_keys, match_keys
from .._model.tables.inputs import Records
from .._model.tables.register import FEEDSTOCK
from .._model.vocabulary import spellings

MAX_TYPOS = 2
# Each search goes through the whole register. With more unknown ids, typing is not the trouble.
_MAX_SEARCHES = 2000


class RegisteredIds:
    """The register's ids and feedstocks. An id is a project's or a plant's, without its spaces."""

    def __init__(self, records: Records) -> None:
        self._records = records
        self._searches: dict[str, dict[str, int]] = {}

    @cached_property
    def projects(self) -> set[str]:
        return set(self._records["projects"]["project_id"].drop_nulls())

    def projects_with_id(self, word: str) -> list[str]:
        """Returns the projects whose id, or whose plant's, is exactly this."""
        return self._projects_by_id.get(word, [])

    def projects_with_id_in_any_case(self, word: str) -> list[str]:
        return self._projects_by_folded_id.get(word.casefold(), [])

    def projects_near(self, word: str) -> dict[str, int]:
        """Returns the projects with an id within `MAX_TYPOS` of this, each with its fewest."""
        if word not in self._searches and len(self._searches) < _MAX_SEARCHES:
            matches = process.extract(
                "".join(word.casefold().split()),
                self._folded_ids,
                scorer=OSA.distance,
                score_cutoff=MAX_TYPOS,
                limit=None,
            )
            fewest_typos: dict[str, int] = {}
            for folded_id, typos, _ in matches:  # the nearest come first
                for project in self._projects_by_folded_id[folded_id]:
                    fewest_typos.setdefault(project, int(typos))
            self._searches[word] = fewest_typos
        return self._searches.get(word, {})

    def projects_using(self, feedstock: str) -> list[str] | None:
        """Returns the projects that use this feedstock under any of its names, or else None."""
        return self._projects_by_crop.get(_crop_keys(pl.Series([feedstock])).item())

    def is_crop(self, key: str) -> bool:
        """Returns whether a word, as `squash` gives it, is a registered feedstock's."""
        return key in self._projects_by_crop

    @cached_property
    def _projects_by_id(self) -> dict[str, list[str]]:
        words = pl.concat(
            [self._words("projects", "project_id"), self._words("plants", "plant_id")]
        )
        return _projects_by_word(words.with_columns(word=id_keys(words["word"])))

    @cached_property
    def _projects_by_folded_id(self) -> dict[str, list[str]]:
        by_folded_id: dict[str, list[str]] = defaultdict(list)
        for registered_id, projects in self._projects_by_id.items():
            by_folded_id[registered_id.casefold()] += projects
        return dict(by_folded_id)

    @cached_property
    def _folded_ids(self) -> list[str]:
        return list(self._projects_by_folded_id)

    @cached_property
    def _projects_by_crop(self) -> dict[str, list[str]]:
        words = self._words("feedstocks", "feedstock")
        return _projects_by_word(words.with_columns(word=_crop_keys(words["word"])))

    def _words(self, table: str, column: str) -> pl.DataFrame:
        """Returns each cell of a register's column as `word`, beside its registered `project`."""
        words = self._records[table].select(word=column, project="project_id").drop_nulls()
        return words.cast(pl.String).filter(pl.col("project").is_in(self.projects))


def _projects_by_word(words: pl.DataFrame) -> dict[str, list[str]]:
    return dict(words.group_by("word").agg(pl.col("project").unique().sort()).iter_rows())


def _crop_keys(names: pl.Series) -> pl.Series:
    """Returns one text for all the spellings and synonyms of each feedstock."""
    return match_keys(names, FEEDSTOCK).replace(spellings("crop"))
