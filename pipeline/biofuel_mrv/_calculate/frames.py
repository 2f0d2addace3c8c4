"""Builds a frame for each grain, in which every row has the row numbers of its parents.

All the joining of records happens here, so that a rule only has to do arithmetic.
"""

import polars as pl

from .._model.crediting import crediting_periods
from .._model.frames import collect_together
from .._model.lost_days import lost_days
from .._model.tables.inputs import MONITORING_NAMES, PROJECT_YEAR, Records, was_blank
from .._model.whole_plant import IS_FOR_WHOLE_PLANT, with_kind_of_biofuel
from .._rules import grains as g
from .._rules.terms import Grain
from .indexes import Frames, matching_index, parent_index_column, specific_or_general_index
from .price_lists import price_list_frames
from .rate_lists import rate_list_frames
from .row_shares import Calendar, split_among_spans
from .spans import IS_YEAR, SPAN_INDEX, span_frames

_PLANT_KEY = [SPAN_INDEX, "plant_id"]
_FEEDSTOCK_KEY = [*_PLANT_KEY, "feedstock"]
_PROCESS_KEY = [*_FEEDSTOCK_KEY, "process"]
# The columns on which a row finds its parent of each grain.
_JOIN_KEYS = {
    g.PLANT: _PLANT_KEY,
    g.TOOL25_PLANT: _PLANT_KEY,
    g.FEEDSTOCK: _FEEDSTOCK_KEY,
    g.EQUIPMENT: [*_PLANT_KEY, "equipment_id"],
    g.PROCESS: _PROCESS_KEY,
    g.PRODUCT: [*_PROCESS_KEY, "product"],
    g.feedstocks: ["plant_id", "feedstock"],
    g.equipment: ["plant_id", "equipment_id"],
    g.projects: ["project_id"],
    g.renewals: ["project_id", "crediting_period"],
    g.estimates: PROJECT_YEAR,
    g.deviations: list(g.deviations.key),
}
# These parents have a key and an optional column. A row that leaves that blank holds for all.
_KEYS_WITH_FALLBACK = {
    g.processes: (["plant_id", "process"], "feedstock"),
    g.grids: (["country", "year"], "project_id"),
}
_INPUT_GRAINS = [grain for grain in g.GRAINS if grain.table]
_MONITORING_GRAINS = [grain for grain in _INPUT_GRAINS if grain.name in MONITORING_NAMES]
_IS_BIOFUEL_CHAIN = pl.col("is_biofuel_chain")


def build_frames(records: Records, years: pl.DataFrame) -> Frames:
    """Returns the frame of every grain.

    `years` has each project_id and year to compute, and whether it `is_held`. It may have the other
    columns of the validation's `project_years`. The records are as `adjusted_records` gives them.
    """
    frames = {grain: records[grain.name] for grain in _INPUT_GRAINS}
    crop_by_name = pl.when(was_blank("crop")).then("crop").otherwise("feedstock")
    frames[g.feedstocks] = frames[g.feedstocks].with_columns(crop_of_name=crop_by_name)
    frames |= _substitutes_with_links(records.get(g.SUBSTITUTE.name), frames)

    # A rule's case for one of these is left out of the calculation where no year has it.
    optional = {"last_claim_tco2e", "under_way_through"}
    years = years.drop(each.name for each in years if each.name in optional and not each.count())
    crediting, lost = crediting_periods(records), lost_days(records)
    frames |= span_frames(frames, years, crediting, lost)
    for grain in (g.upstream, g.monitoring_periods, g.SPAN):
        frames[grain] = _with_parents(frames[grain], grain, frames)
    closed_plants = records["plants"].select("plant_id", "closed_on").drop_nulls()
    calendar = Calendar(frames[g.SPAN], crediting, lost, closed_plants)
    for grain in _MONITORING_GRAINS:
        frames[grain] = split_among_spans(grain.name, frames[grain], calendar)
    frames[g.products] = _split_among_feedstocks(frames)

    # Many rows have the same parents, so those are found once for each distinct key.
    keys = _distinct_keys(frames)
    frames |= _total_frames(keys, frames, closed_plants)
    frames |= _records_with_parents(keys, frames)
    frames |= price_list_frames(frames)
    return frames | rate_list_frames(frames)


def _split_among_feedstocks(frames: Frames) -> pl.DataFrame:
    """Returns the products, with a row for the whole plant once for each feedstock that shares it.

    With no biofuel of its kind in the span, it keeps its blank feedstock, whose share is 0.
    """
    products = frames[g.products]
    chains = frames[g.SPAN].filter(_IS_BIOFUEL_CHAIN)["project_id"]
    is_split = IS_FOR_WHOLE_PLANT & pl.col("project_id").is_in(chains.implode())
    if not products.select(is_split.any()).item():
        return products
    if "source_row" not in products:  # by which a workbook knows the copies of one record
        products = products.with_row_index("source_row")
    sharers = (
        frames[g.production]
        .filter(pl.col("biofuel_t") > 0)
        .select(_FEEDSTOCK_KEY)
        .unique()
        .join(
            frames[g.feedstocks].select("plant_id", "feedstock", "biofuel"), on=_FEEDSTOCK_KEY[1:]
        )
        .sort(pl.col("feedstock").cast(pl.String))
    )
    copies = (
        with_kind_of_biofuel(products.filter(is_split), frames[g.feedstocks])
        .drop("feedstock")
        .join(sharers, on=[*_PLANT_KEY, "biofuel"], how="left", maintain_order="left_right")
        .select(*products.columns, is_of_whole_plant=True)
    )
    others = products.filter(~is_split).with_columns(is_of_whole_plant=False)
    return pl.concat([others, copies])


def _substitutes_with_links(substitutes: pl.DataFrame | None, frames: Frames) -> Frames:
    """Returns the frame of SUBSTITUTE, and the tables whose copied rows are linked to it."""
    if substitutes is None:
        return {g.SUBSTITUTE: pl.DataFrame()}
    linked = {g.SUBSTITUTE: _with_parents(substitutes, g.SUBSTITUTE, frames)}
    for grain, link in g.of_substitute.items():
        if "substitute_id" in frames[grain]:
            index = matching_index(frames[grain], substitutes, ["substitute_id"])
            linked[grain] = frames[grain].with_columns(index.alias(parent_index_column(link)))
    return linked


def _key_of(grain: Grain) -> list[str]:
    """Returns the columns that settle all the parents of a monitoring row."""
    names = (name for parent in grain.parents for name in _JOIN_KEYS.get(parent, ()))
    return list(dict.fromkeys(names))


def _distinct_keys(frames: Frames) -> Frames:
    row_count = sum(frames[grain].height for grain in _MONITORING_GRAINS)
    plans = (
        frames[grain].lazy().select(_key_of(grain)).unique(maintain_order=True)
        for grain in _MONITORING_GRAINS
    )
    keys = (_with_span_columns(rows, frames) for rows in collect_together(plans, row_count))
    return dict(zip(_MONITORING_GRAINS, keys, strict=True))


def _records_with_parents(keys: Frames, frames: Frames) -> Frames:
    linked = {}
    for grain in _MONITORING_GRAINS:
        parents = _with_parents(keys[grain], grain, frames)
        indexes = parents.select(map(parent_index_column, grain.parents))
        key_of_row = matching_index(frames[grain], parents, _key_of(grain))
        linked[grain] = frames[grain].with_columns(*indexes[key_of_row])
    return linked


def _with_parents(rows: pl.DataFrame, grain: Grain, frames: Frames) -> pl.DataFrame:
    """Returns rows of the grain with the row number of each parent that they still lack."""
    indexes = {}
    for parent in grain.parents:
        name = parent_index_column(parent)
        if parent in _KEYS_WITH_FALLBACK:
            key, optional_key = _KEYS_WITH_FALLBACK[parent]
            indexes[name] = specific_or_general_index(rows, frames[parent], key, optional_key)
        elif name not in rows:
            indexes[name] = matching_index(rows, frames[parent], _JOIN_KEYS[parent])
    return rows.with_columns(**indexes)


def _with_span_columns(rows: pl.DataFrame, frames: Frames) -> pl.DataFrame:
    spans = frames[g.SPAN].select(*PROJECT_YEAR, "span", "is_biofuel_chain", "year_index")
    return rows.with_columns(*spans[rows[SPAN_INDEX]])


def _total_frames(keys: Frames, input_frames: Frames, closed_plants: pl.DataFrame) -> Frames:
    """Returns the grains that records add up to: plants, feedstocks, equipment and so on."""
    frames = dict(input_frames)

    def add(grain: Grain, *sources: pl.DataFrame) -> None:
        """Gives the grain a row for each of its keys that any of the sources has."""
        all_keys = pl.concat(rows.select(_JOIN_KEYS[grain]) for rows in sources)
        rows = all_keys.drop_nulls(SPAN_INDEX).unique(maintain_order=True)
        frames[grain] = _with_parents(_with_span_columns(rows, frames), grain, frames)

    of_biofuel = {grain: rows.filter(_IS_BIOFUEL_CHAIN) for grain, rows in keys.items()}
    of_tool25 = [
        keys[grain].filter(~_IS_BIOFUEL_CHAIN) for grain in (g.products, g.fuels, g.electricity)
    ]
    add(g.PLANT, *of_biofuel.values(), *_closed_plants_with_landfill(frames, closed_plants))
    pieces = frames[g.SPAN].with_row_index(SPAN_INDEX).filter(span="piece")
    if pieces.height:  # a plant with records in the year has its landfill's emissions in each piece
        plants_of_year = frames[g.PLANT].filter(IS_YEAR).select("year_index", "plant_id")
        in_pieces = pieces.join(plants_of_year, on="year_index", maintain_order="left_right")
        add(g.PLANT, frames[g.PLANT], in_pieces)
    add(g.TOOL25_PLANT, *of_tool25)

    deposits = _earlier_waste(frames)
    add(g.FEEDSTOCK, *(rows for rows in of_biofuel.values() if "feedstock" in rows), deposits)
    add(g.EQUIPMENT, of_biofuel[g.consumption])
    add(g.PROCESS, of_biofuel[g.products], *of_tool25)
    add(g.PRODUCT, keys[g.products])
    frames[g.DEPOSIT] = _with_parents(deposits, g.DEPOSIT, frames)
    frames[g.FEEDSTOCK] = _with_feedstock_links(frames).with_columns(
        has_emission_rows=_has_emission_rows(frames[g.FEEDSTOCK], of_biofuel, deposits)
    )
    return frames


def _closed_plants_with_landfill(frames: Frames, closed_plants: pl.DataFrame) -> list[pl.DataFrame]:
    """Returns, if there are any, the later spans of closed plants whose waste goes on emitting."""
    if closed_plants.is_empty():
        return []
    year = pl.col("year")
    return [
        frames[g.solid_waste]
        .filter(route="landfill")
        .group_by("project_id", "plant_id", maintain_order=True)
        .agg(deposit_year=year.min())
        .join(closed_plants, on="plant_id", maintain_order="left")
        .join(
            frames[g.SPAN].with_row_index(SPAN_INDEX), on="project_id", maintain_order="left_right"
        )
        .filter(year > pl.col("deposit_year"), year >= pl.col("closed_on").dt.year())
    ]


def _earlier_waste(frames: Frames) -> pl.DataFrame:
    """Returns each row of solid_waste once for each span of a later year that its plant has."""
    waste_index = parent_index_column(g.solid_waste)
    return (
        _with_span_columns(frames[g.solid_waste].with_row_index(waste_index), frames)
        .filter(IS_YEAR)
        .select(waste_index, "plant_id", "feedstock", "route", deposit_year="year")
        .join(frames[g.PLANT].select(*_PLANT_KEY, *PROJECT_YEAR), on="plant_id")
        .with_columns(age_years=pl.col("year") - pl.col("deposit_year"))
        .filter(pl.col("age_years") > 0)
    )


def _with_feedstock_links(frames: Frames) -> pl.DataFrame:
    """Returns the feedstocks, linked to their two processes and, in a piece, to their year."""
    feedstocks, links = frames[g.FEEDSTOCK], {}
    for link in (g.of_biofuel_plant, g.of_mill):
        processes = feedstocks.with_columns(process=pl.lit(link.name, pl.Categorical))
        links[link] = matching_index(processes, frames[g.PROCESS], _PROCESS_KEY)
    in_year = feedstocks.with_columns(pl.when(span="piece").then("year_index").alias(SPAN_INDEX))
    links[g.of_whole_year] = matching_index(in_year, feedstocks, _FEEDSTOCK_KEY)
    return feedstocks.with_columns(
        index.alias(parent_index_column(link)) for link, index in links.items()
    )


def _has_emission_rows(feedstocks: pl.DataFrame, keys: Frames, deposits: pl.DataFrame) -> pl.Series:
    """Returns whether each feedstock has a row that `feedstock_emissions` accounts for.

    The whole plant's methanol is shared out separately, and power for chemicals is leakage.
    """
    sources = {grain: rows for grain, rows in keys.items() if "feedstock" in rows}
    sources[g.production] = sources[g.production].drop_nulls("feedstock")
    sources[g.electricity] = sources[g.electricity].filter(pl.col("process") != "chemicals")
    sources[g.DEPOSIT] = deposits.filter(route="landfill")
    emitting = pl.concat(rows.select(_FEEDSTOCK_KEY) for rows in sources.values()).unique()
    return matching_index(feedstocks, emitting, _FEEDSTOCK_KEY).is_not_null()
