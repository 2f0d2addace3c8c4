"""Works out which project-years depend on each error.

An error first gives a *reach*: a project and a year, either of which may be unknown. An unknown
year means all the project's years, and an unknown project all that the file may touch.
"""

from collections.abc import Iterator

import polars as pl

from ..._findings import codes_where
from ..._tables.codes import MISSHAPEN
from ..._tables.expressions import WHOLE_YEAR, period_spans
from ..._tables.inputs import INPUTS, MONITORING_NAMES, PLANT_YEAR, PROJECT_YEAR, Records
from ..._tables.register import GENERAL_LISTS
from ..check_inputs import Context
from ..project_matching import Scopes, spared_by_cut
from ..row_rules.register import blank

_ANY_YEAR = pl.lit(None, pl.Int16)
_ANY_PROJECT = pl.lit(None, pl.Categorical)
# The columns of a reach, each with what stands in where a row lacks it.
_REACH = {
    "finding_id": None,
    "code": None,
    "part": None,
    "project_id": _ANY_PROJECT,
    "year": _ANY_YEAR,
    "is_onward": pl.lit(False),  # later years too, as a landfill goes on emitting
    "is_of_row": pl.lit(True),
    "stated_id": _ANY_PROJECT,  # the plant or project that a row names, known or not
}


def find_holds(
    context: Context,
    errors: pl.DataFrame,
    rejected: Records,
    strays: Records,
    parts: pl.DataFrame,
    scopes: Scopes,
) -> pl.DataFrame:
    """project_id, year and finding_id: the first error of each code that holds the year."""
    if errors.is_empty():
        return errors.select(*PROJECT_YEAR, "finding_id")
    reaches = [_reach(errors.filter(codes_where(doubts="year")))]
    for name, rows in rejected.items():
        if not rows.is_empty():
            reaches += map(_reach, _dependents(name, rows, context, parts))
    for name, rows in strays.items():
        reaches += map(_reach, _of_strays(name, rows, context))
    tables = parts.select("part", "table_name")
    may_be_landfill = pl.col("table_name").eq("solid_waste").fill_null(True)
    unread = errors.filter(codes_where(doubts="project")).join(tables, on="part")
    of_files = errors.filter(codes_where(doubts="file")).join(tables, on="part")
    whole = of_files.with_columns(project_id=_ANY_PROJECT, year=_ANY_YEAR, is_of_row=False)
    reaches += [_reach(each.with_columns(is_onward=may_be_landfill)) for each in (unread, whole)]

    held = _expand(pl.concat(reaches), context, scopes)
    held = held.join(_spared(context, of_files), on=["finding_id", *PROJECT_YEAR], how="anti")
    return held.group_by(*PROJECT_YEAR, "code").agg(pl.col("finding_id").min()).drop("code")


def _reach(rows: pl.DataFrame) -> pl.DataFrame:
    absent = {name: value for name, value in _REACH.items() if name not in rows}
    return rows.with_columns(**absent).select(list(_REACH))


def _of_strays(name: str, rows: pl.DataFrame, context: Context) -> Iterator[pl.DataFrame]:
    """A row about another project holds its sender's."""
    is_onward = pl.lit(name == "solid_waste")
    rows = rows.with_columns(is_onward=is_onward)
    own = rows.with_columns(project_id="sender_project")
    yield own.join(context.projects, on="project_id", how="semi")
    if name in MONITORING_NAMES:
        # But a whole file of months that the other project lacks is its own, put in the wrong
        # folder, and that project must not be credited without it.
        own_parts = context.records[name].select("part").unique()
        misplaced = rows.join(own_parts, on="part", how="anti")
        present = context.presence.filter(table=name)
        stated = present.group_by(PLANT_YEAR).agg(stated=pl.col("months").bitwise_or())
        months, has = pl.col("months"), pl.col("stated").fill_null(0)
        is_lacking = (has == 0) | (((months | has) < WHOLE_YEAR) & ((months & has) == 0))
        yield (
            misplaced.hstack(period_spans(misplaced["period"], "months"))
            .join(stated, on=PLANT_YEAR, how="left")
            .filter(is_lacking)
        )


def _dependents(
    name: str, rows: pl.DataFrame, context: Context, parts: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    """The reach of a table's rejected rows."""
    if name == "reviews":  # its item stays open
        return
    is_known = pl.col("project_id").is_in(context.projects["project_id"].implode())
    rows = rows.with_columns(
        project_id=pl.when(is_known).then("project_id"),
        stated_id="plant_id" if "plant_id" in rows and name != "plants" else "project_id",
    )
    if name in GENERAL_LISTS:
        # In an unknown sender's folder, such a row is that sender's and not everyone's.
        sent = parts.drop_nulls("sender_id").select("part")
        unknown = rows.filter(blank("project_id")).join(sent, on="part", how="semi")
        yield unknown
        rows = rows.join(unknown, on="finding_id", how="anti")
    if name in MONITORING_NAMES:
        yield from _of_monitoring(name, rows, context, parts)
    elif name in ("feedstocks", "equipment", "processes"):
        yield from _of_plant_details(name, rows, context)
    elif name == "calibrations":
        yield rows.filter(blank("project_id"))
        yield rows.join(context.plant_years.select(PLANT_YEAR), on="plant_id")
    elif name == "plants":
        yield rows.drop_nulls("project_id")
        # A plant of no known project is missing from some project, in the years that it ran.
        years = context.presence.select(PLANT_YEAR).unique()
        yield rows.filter(blank("project_id")).join(years, on="plant_id")
    elif name == "projects":
        yield rows.drop_nulls("project_id")  # one with no id shows up in its plants
    elif name == "prices":
        yield _of_prices(rows, context)
    elif name == "grids":
        yield _of_grids(rows, context)
    else:
        yield rows


def _of_monitoring(
    name: str, rows: pl.DataFrame, context: Context, parts: pl.DataFrame
) -> Iterator[pl.DataFrame]:
    is_misshapen = pl.col("code").is_in(MISSHAPEN)
    if name == "solid_waste":
        rows = rows.with_columns(is_onward=pl.col("route").ne_missing("compost") | is_misshapen)
    # Shifted cells can put any number in the period's place, so believe only a year that is known.
    known_years = context.presence.drop_nulls(PROJECT_YEAR).select(PROJECT_YEAR)
    doubtful = (
        rows.filter(is_misshapen)
        .drop_nulls("project_id")
        .join(_in_crediting_period(known_years, context), on=PROJECT_YEAR, how="anti")
    )
    yield from (rows, doubtful.with_columns(year=_ANY_YEAR))

    # Where a cell contradicts its folder, either may be right.
    clashes = rows.filter(pl.col("is_contradicted")).join(
        parts.select("part", "folder_year"), on="part"
    )
    if not clashes.is_empty():
        folder_year = pl.col("folder_year").cast(pl.String).cast(pl.Int16, strict=False)
        yield clashes.with_columns(year=pl.coalesce(folder_year, "year"))
        yield clashes.filter(pl.col("is_period_contradicted") & folder_year.is_null()).with_columns(
            year=_ANY_YEAR
        )


def _of_plant_details(name: str, rows: pl.DataFrame, context: Context) -> Iterator[pl.DataFrame]:
    subject = "equipment_id" if name == "equipment" else "feedstock"
    used = context.presence.select("plant_id", subject, "year").unique()
    is_placed = pl.col("project_id").is_not_null()
    if name == "processes":
        yield rows.filter(~is_placed)  # the plant that it was meant for would take market_price
        is_whole_plant = blank(subject) | (pl.col("code") == "unknown_id")
        yield rows.filter(is_placed & is_whole_plant).join(used.drop(subject), on="plant_id")
    # A feedstock or equipment row with a wrong id leaves its records with an unknown one.
    yield rows.filter(is_placed).join(used, on=["plant_id", subject])


def _of_prices(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    is_fixed = pl.col("price_basis") == "ex_ante"
    users = (
        context.rows("products")
        .join(context.projects.lazy().select("project_id", "price_basis"), on="project_id")
        .filter(is_fixed | blank("price"))
        .select("product", user="project_id", user_year="year", is_fixed=is_fixed)
        .unique()
        .collect()
    )
    rows = rows.sort("finding_id").unique(
        ["code", "product", "project_id", "year", "is_period_unsure"], keep="first"
    )
    is_named = ~blank("product") & ~pl.col("code").is_in(MISSHAPEN)
    pairs = pl.concat(
        [
            rows.filter(is_named).join(users, on="product"),
            rows.filter(~is_named).join(users.drop("product").unique(), how="cross"),
        ]
    )
    is_for_year = (
        pl.when(blank("year"))
        .then(pl.col("is_fixed") | pl.col("is_period_unsure"))
        .otherwise(~pl.col("is_fixed") & (pl.col("year") == pl.col("user_year")))
    )
    is_for_project = blank("project_id") | (pl.col("project_id") == pl.col("user"))
    return pairs.filter(is_for_year & is_for_project).with_columns(
        project_id="user", year="user_year"
    )


def _of_grids(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    displacing = context.equipment_years.filter(
        pl.col("baseline").is_in(["grid", "heat"]) & (pl.col("electricity_mwh") > 0)
    )
    users = pl.concat(
        each.filter(blank("ef_t_per_mwh")).select("project_id", user_year="year").unique()
        for each in (context.records["electricity"], displacing)
    ).join(context.projects.select("project_id", user_country="country"), on="project_id")
    users, key = users.rename({"project_id": "user_project_id"}), INPUTS["grids"].key
    rows = rows.sort("finding_id").unique(["code", *key], keep="first")
    is_for_user = [blank(name) | (pl.col(name) == pl.col(f"user_{name}")) for name in key]
    return (
        rows.lazy()
        .join(users.lazy(), how="cross")
        .filter(is_for_user)
        .with_columns(project_id="user_project_id", year="user_year")
        .collect()
    )


def _expand(reaches: pl.DataFrame, context: Context, scopes: Scopes) -> pl.DataFrame:
    """Each reach as the project-years that it holds."""
    vague = scopes.of_faults(reaches.filter(blank("project_id")))
    vague = _first_of_each(
        vague.with_columns(pl.col("year").fill_null(pl.col("scope_year"))), "scope_projects"
    )
    everyone = context.projects["project_id"].cast(pl.String).implode()
    placed = vague.with_columns(project_id=pl.col("scope_projects").fill_null(everyone)).explode(
        "project_id"
    )
    placed = placed.drop_nulls("project_id").cast({"project_id": pl.Categorical})
    stated = _first_of_each(reaches.drop_nulls("project_id"), "project_id")
    reaches = pl.concat([stated, _reach(placed)])

    years = project_years(context).rename({"year": "held_year"})
    is_held = (
        blank("year")
        | (pl.col("held_year") == pl.col("year"))
        | (pl.col("is_onward") & (pl.col("held_year") > pl.col("year")))
    )
    held = reaches.join(years, on="project_id").filter(is_held).with_columns(year="held_year")
    # A year with no readable records is held too: if the error is known to be the project's own,
    # or if the project has nothing else, or has later years whose credits a deficit would cut.
    last_years = years.group_by("project_id").agg(last_year=pl.col("held_year").max())
    placed = placed.join(last_years, on="project_id", how="left")
    is_own = (pl.col("scope_projects").list.len() == 1).fill_null(False)
    may_hide_year = (pl.col("year") < pl.col("last_year")).fill_null(True)
    own = pl.concat([stated, _reach(placed.filter(is_own | may_hide_year))])
    return pl.concat([_reach(held), _in_crediting_period(own.drop_nulls("year"), context)])


def _first_of_each(reaches: pl.DataFrame, owner: str) -> pl.DataFrame:
    # Each truncated file spares other years, so none can stand for another.
    cut = pl.when(pl.col("code") == "truncated_file").then("finding_id").alias("cut")
    key = ["code", owner, "year", "is_onward", "cut"]
    return reaches.with_columns(cut).sort("finding_id").unique(key, keep="first").drop("cut")


def project_years(context: Context) -> pl.DataFrame:
    return _in_crediting_period(context.plant_years.select(PROJECT_YEAR).unique(), context)


def _in_crediting_period(rows: pl.DataFrame, context: Context) -> pl.DataFrame:
    inside = rows.join(context.credited_years, on=PROJECT_YEAR, how="semi")
    return pl.concat([inside, rows.join(context.crediting_periods, on="project_id", how="anti")])


def _spared(context: Context, of_files: pl.DataFrame) -> pl.DataFrame:
    """The project-years whose every plant had its say before a file's cut."""
    spared = [of_files.select("finding_id", *PROJECT_YEAR).clear()]
    cuts = of_files.filter(
        pl.col("code") == "truncated_file", pl.col("table_name").is_in(MONITORING_NAMES)
    )
    for finding_id, part, table in cuts.select("finding_id", "part", "table_name").iter_rows():
        whole = spared_by_cut(context.records[table].filter(part=part))
        unsure = context.plant_years.join(whole, on=PLANT_YEAR, how="anti")
        if table == "solid_waste":
            unsure = context.plant_years.join(unsure, on="project_id", how="semi")
        years = project_years(context).join(unsure, on=PROJECT_YEAR, how="anti")
        spared.append(
            years.select(pl.lit(finding_id, pl.UInt32).alias("finding_id"), *PROJECT_YEAR)
        )
    return pl.concat(spared)
