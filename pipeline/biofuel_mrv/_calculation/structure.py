"""All the joining and grouping: a frame for each grain, whose rows point at their parents' rows."""

import polars as pl

from .._rules import grains as g
from .._rules.terms import Grain
from .._tables.crediting import crediting_periods
from .._tables.inputs import MONITORING_NAMES, PROJECT_YEAR, Records, was_blank
from .links import Frames, groups, link, link_own_else_general, to
from .meters import lapses, with_errors
from .price_lists import price_lists
from .spans import IS_YEAR, portions, spans

_PLANT = [to(g.SPAN), "plant_id"]
_FEEDSTOCK = [*_PLANT, "feedstock"]
_PROCESS = [*_FEEDSTOCK, "process"]
_KEYS = {
    g.PLANT: _PLANT,
    g.TOOL25_PLANT: _PLANT,
    g.FEEDSTOCK: _FEEDSTOCK,
    g.EQUIPMENT: [*_PLANT, "equipment_id"],
    g.PROCESS: _PROCESS,
    g.PRODUCT: [*_PROCESS, "product"],
    g.feedstocks: ["plant_id", "feedstock"],
    g.equipment: ["plant_id", "equipment_id"],
    g.projects: ["project_id"],
    g.renewals: ["project_id", "crediting_period"],
    g.estimates: PROJECT_YEAR,
}
_INPUTS = {grain.name: grain for grain in g.GRAINS if grain.table}
_IS_CHAIN = pl.col("is_biofuel_chain")


def build(records: Records, years: pl.DataFrame) -> Frames:
    """`years` has each project_id and year to compute, and whether it `is_held`."""
    frames = {grain: records[name] for name, grain in _INPUTS.items()}
    crop = pl.when(was_blank("crop")).then("crop").otherwise("feedstock")
    frames[g.feedstocks] = frames[g.feedstocks].with_columns(crop_of_name=crop)
    crediting, late = crediting_periods(records), lapses(records["calibrations"])
    adjusted = [years.select(PROJECT_YEAR).clear()]
    for name in MONITORING_NAMES:
        frames[_INPUTS[name]], affected = with_errors(name, records, late)
        adjusted.append(affected)
    frames |= spans(frames, years, crediting, pl.concat(adjusted))
    for grain in (g.upstream, g.monitoring_periods, g.SPAN):
        frames[grain] = _with_parents(frames[grain], grain, frames)

    def placed(grain: Grain) -> tuple[pl.DataFrame, pl.DataFrame, pl.Series]:
        """The table's rows in each span, their distinct keys, and which of those each row has."""
        rows = portions(frames[grain], frames[g.SPAN], crediting)
        subject = dict.fromkeys(x for parent in grain.parents for x in _KEYS.get(parent, ())[1:])
        if to(g.SPAN) in rows:
            keys, position = groups(rows, [to(g.SPAN), *subject])
        else:
            keys, position = groups(rows, [*PROJECT_YEAR, *subject])
            keys = link(keys, to(g.SPAN), frames[g.YEAR], PROJECT_YEAR)  # the first spans
        return rows, _with_span(keys, frames), position

    by_grain = {_INPUTS[name]: placed(_INPUTS[name]) for name in MONITORING_NAMES}
    rows, keys, position = by_grain[g.solid_waste]
    frames[g.solid_waste] = rows.with_columns(keys[to(g.SPAN)].gather(position))
    frames |= _totals({grain: keys for grain, (_, keys, _) in by_grain.items()}, frames)
    for grain, (rows, keys, position) in by_grain.items():
        links = _with_parents(keys, grain, frames).select(map(to, grain.parents))
        frames[grain] = rows.with_columns(*links[position])
    return frames | price_lists(frames)


def _with_parents(rows: pl.DataFrame, grain: Grain, frames: Frames) -> pl.DataFrame:
    for parent in grain.parents:
        if parent is g.processes:
            key = ["plant_id", "process"]
            rows = link_own_else_general(rows, to(parent), frames[parent], key, "feedstock")
        elif parent is g.grids:
            key = ["country", "year"]
            rows = link_own_else_general(rows, to(parent), frames[parent], key, "project_id")
        elif to(parent) not in rows:
            rows = link(rows, to(parent), frames[parent], _KEYS[parent])
    return rows


def _with_span(rows: pl.DataFrame, frames: Frames) -> pl.DataFrame:
    spans = frames[g.SPAN].select(*PROJECT_YEAR, "span", "is_biofuel_chain", "year_span")
    return rows.with_columns(*spans[rows[to(g.SPAN)]])


def _totals(keys: dict[Grain, pl.DataFrame], frames: Frames) -> Frames:
    """The rows that the records add up to: plants, feedstocks, equipment, processes, products."""
    frames = dict(frames)

    def add(grain: Grain, *sources: pl.DataFrame, flag: pl.Expr | None = None) -> None:
        key = _KEYS[grain]
        columns = [*key] if flag is None else [*key, flag.alias("has_emission_rows")]
        rows = pl.concat(each.select(columns) for each in sources).drop_nulls(to(g.SPAN))
        rows = rows.group_by(key, maintain_order=True).agg(pl.all().any())
        frames[grain] = _with_parents(_with_span(rows, frames), grain, frames)

    chain = {grain: rows.filter(_IS_CHAIN) for grain, rows in keys.items()}
    alone = [keys[grain].filter(~_IS_CHAIN) for grain in (g.products, g.fuels, g.electricity)]
    add(g.PLANT, *chain.values())
    # A plant with records in the year bears its landfill's tail in every piece.
    pieces = frames[g.SPAN].with_row_index(to(g.SPAN)).filter(span="piece")
    if pieces.height:
        in_year = frames[g.PLANT].filter(IS_YEAR).select("year_span", "plant_id")
        add(g.PLANT, frames[g.PLANT], pieces.join(in_year, on="year_span"))
    add(g.TOOL25_PLANT, *alone)
    deposits = (
        _with_span(frames[g.solid_waste].with_row_index(to(g.solid_waste)), frames)
        .filter(IS_YEAR)
        .select(to(g.solid_waste), "plant_id", "feedstock", "route", deposit_year="year")
        .join(frames[g.PLANT].select(*_PLANT, *PROJECT_YEAR), on="plant_id")
        .with_columns(age_years=pl.col("year") - pl.col("deposit_year"))
        .filter(pl.col("age_years") > 0)
    )
    emits = {
        g.production: pl.col("feedstock").is_not_null(),
        g.electricity: pl.col("process") != "chemicals",
    }
    of_feedstocks = (
        rows.with_columns(emits=emits.get(grain, True))
        for grain, rows in chain.items()
        if "feedstock" in rows
    )
    landfilled = deposits.with_columns(emits=pl.col("route") == "landfill")
    add(g.FEEDSTOCK, *of_feedstocks, landfilled, flag=pl.col("emits"))
    add(g.EQUIPMENT, chain[g.consumption])
    add(g.PROCESS, chain[g.products], *alone)
    add(g.PRODUCT, keys[g.products])
    frames[g.DEPOSIT] = _with_parents(deposits, g.DEPOSIT, frames)
    for stage in (g.of_biofuel_plant, g.of_mill):
        named = frames[g.FEEDSTOCK].with_columns(process=pl.lit(stage.name, pl.Categorical))
        frames[g.FEEDSTOCK] = link(named, to(stage), frames[g.PROCESS], _PROCESS).drop("process")
    feedstocks = frames[g.FEEDSTOCK]
    in_year = feedstocks.with_columns(pl.when(span="piece").then("year_span").alias(to(g.SPAN)))
    whole = link(in_year, to(g.of_whole_year), feedstocks, _FEEDSTOCK)[to(g.of_whole_year)]
    return frames | {g.FEEDSTOCK: feedstocks.with_columns(whole)}
