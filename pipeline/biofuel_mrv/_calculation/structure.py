"""All the joining and grouping: a frame for each grain, whose rows point at their parents' rows."""

from functools import partial

import polars as pl

from .._frames import in_parallel
from .._rules import grains as g
from .._rules.arithmetic import Shape
from .._rules.terms import Grain, Link
from .._tables.expressions import with_rules
from .._tables.inputs import MONITORING_NAMES, PROJECT_YEAR, Records, was_blank

Frames = dict[Grain, pl.DataFrame]


def to(target: Grain | Link) -> str:
    """The column that has the position of a row's parent, or of the row that a link leads to."""
    return f"→{target.name}"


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
    g.estimates: PROJECT_YEAR,
}
_INPUTS = {grain.name: grain for grain in g.GRAINS if grain.table}
FOLLOWS_HELD = pl.col("is_held").fill_null(False).cum_max().over("project_id")
_IS_CHAIN = pl.col("is_biofuel_chain")


def build(records: Records, years: pl.DataFrame) -> Frames:
    """`years` has each project_id and year to compute, and whether it `is_held`."""
    frames = {grain: records[name] for name, grain in _INPUTS.items()}
    crop = pl.when(was_blank("crop")).then("crop").otherwise("feedstock")
    frames[g.feedstocks] = frames[g.feedstocks].with_columns(crop_of_name=crop)
    frames[g.upstream] = _with_parents(frames[g.upstream], g.upstream, frames)
    frames[g.SPAN], frames[g.YEAR] = _spans(frames, years)

    def placed(name: str) -> tuple[pl.DataFrame, pl.Series]:
        """The table's distinct keys, and which of them each row has."""
        rows = frames[_INPUTS[name]]
        subject = (each for parent in _INPUTS[name].parents for each in _KEYS.get(parent, ())[1:])
        keys, position = groups(rows, [*PROJECT_YEAR, *dict.fromkeys(subject)])
        keys = link(keys, to(g.SPAN), frames[g.SPAN], PROJECT_YEAR)
        return _with_span(keys, frames), position

    placings = in_parallel(*(partial(placed, name) for name in MONITORING_NAMES))
    keys = {_INPUTS[name]: each for name, (each, _) in zip(MONITORING_NAMES, placings, strict=True)}
    frames |= _totals(keys, frames)
    for (grain, distinct), (_, position) in zip(keys.items(), placings, strict=True):
        links = _with_parents(distinct, grain, frames).select(map(to, grain.parents))
        frames[grain] = frames[grain].hstack(links[position])
    return frames | _price_lists(frames)


def shape_of(frames: Frames) -> Shape:
    present = frozenset(grain for grain, rows in frames.items() if rows.height)
    facts = (cell for grain in present for cell in grain.facts if cell.column in frames[grain])
    return Shape(present, frozenset(facts))


def groups(rows: pl.DataFrame, key: list[str]) -> tuple[pl.DataFrame, pl.Series]:
    """The distinct keys, and each row's position among them."""
    at = pl.int_range(rows.height, dtype=pl.UInt32, eager=True)
    first = rows.select(key).with_columns(_at=at).select(pl.col("_at").min().over(key)).to_series()
    is_first = first == at
    return rows.select(key).filter(is_first), is_first.cum_sum().gather(first) - 1


def link(rows: pl.DataFrame, name: str, targets: pl.DataFrame, key: list[str]) -> pl.DataFrame:
    """Adds the position of the one target with each row's key. A blank key matches a blank key."""
    targets = targets.select(key).with_row_index(name)
    return rows.join(
        targets, on=key, how="left", validate="m:1", nulls_equal=True, maintain_order="left"
    )


def _link_own_else_general(
    rows: pl.DataFrame, name: str, targets: pl.DataFrame, key: list[str], owner: str
) -> pl.DataFrame:
    own = link(rows.select(owner, *key), name, targets, [owner, *key])[name]
    nobody = pl.lit(None, pl.Categorical).alias(owner)
    general = link(rows.select(key).with_columns(nobody), name, targets, [owner, *key])[name]
    return rows.with_columns(own.fill_null(general))


def _with_parents(rows: pl.DataFrame, grain: Grain, frames: Frames) -> pl.DataFrame:
    for parent in grain.parents:
        if parent is g.processes:
            key = ["plant_id", "process"]
            rows = _link_own_else_general(rows, to(parent), frames[parent], key, "feedstock")
        elif parent is g.grids:
            key = ["country", "year"]
            rows = _link_own_else_general(rows, to(parent), frames[parent], key, "project_id")
        elif to(parent) not in rows:
            rows = link(rows, to(parent), frames[parent], _KEYS[parent])
    return rows


def _with_span(rows: pl.DataFrame, frames: Frames) -> pl.DataFrame:
    spans = frames[g.SPAN].select(*PROJECT_YEAR, "is_biofuel_chain")
    return rows.with_columns(*spans[rows[to(g.SPAN)]])


def _spans(frames: Frames, years: pl.DataFrame) -> tuple[pl.DataFrame, pl.DataFrame]:
    projects = with_rules(frames[g.projects]).select(
        "project_id", "country", "is_biofuel_chain", "crediting_start", "crediting_end"
    )
    years = years.sort(PROJECT_YEAR).with_columns(follows_held_year=FOLLOWS_HELD)
    spans = years.join(projects, on="project_id", how="left", maintain_order="left").with_columns(
        first_day=pl.max_horizontal(pl.date("year", 1, 1), "crediting_start"),
        last_day=pl.min_horizontal(pl.date("year", 12, 31), "crediting_end"),
    )
    before = pl.col(to(g.SPAN)).shift().over("project_id").alias(to(g.of_year_before))
    return _with_parents(spans, g.SPAN, frames), years.with_row_index(to(g.SPAN)).with_columns(
        before
    )


def _totals(keys: dict[Grain, pl.DataFrame], frames: Frames) -> Frames:
    """The rows that the records add up to: plants, feedstocks, equipment, processes, products."""
    frames = dict(frames)

    def add(grain: Grain, *sources: pl.DataFrame, flag: pl.Expr | None = None) -> None:
        key = _KEYS[grain]
        columns = [*key] if flag is None else [*key, flag.alias("has_emission_rows")]
        rows = pl.concat(each.select(columns) for each in sources).drop_nulls(to(g.SPAN))
        rows = rows.group_by(key).agg(pl.all().any())
        frames[grain] = _with_parents(_with_span(rows, frames), grain, frames)

    chain = {grain: rows.filter(_IS_CHAIN) for grain, rows in keys.items()}
    alone = [keys[grain].filter(~_IS_CHAIN) for grain in (g.products, g.fuels, g.electricity)]
    add(g.PLANT, *chain.values())
    add(g.TOOL25_PLANT, *alone)
    deposits = (
        frames[g.solid_waste]
        .select("plant_id", "feedstock", "route", deposit_year="year")
        .with_row_index(to(g.solid_waste))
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
    return frames


def _price_lists(frames: Frames) -> Frames:
    """A list is one owner's quotes for a product: those of a year, or the fixed one."""
    key = ["product", "year"]
    lists, position = groups(frames[g.prices], ["project_id", *key])
    products = frames[g.PRODUCT]
    for each, year in ((g.of_monitored_list, pl.col("year")), (g.of_fixed_list, None)):
        wanted = products.with_columns(year=year).cast({"year": pl.Int16})
        linked = _link_own_else_general(wanted, to(each), lists, key, "project_id")
        products = products.with_columns(linked[to(each)])
    quotes = frames[g.prices].with_columns(position.alias(to(g.PRICE_LIST)))
    return {g.PRICE_LIST: lists, g.prices: quotes, g.PRODUCT: products}
