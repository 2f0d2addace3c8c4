"""Takes from one batch's calculation all that the review needs of it."""

from typing import NamedTuple

import numpy as np
import polars as pl

from .._bins import Array, Bins
from .._calculation.evaluator import RuleEvaluator
from .._calculation.spans import IS_YEAR
from .._rules import grains as g
from .._rules.baseline import BE_p, on_site_t
from .._rules.leakage import LE_FF, LE_MeOH
from .._rules.monitored import C, P
from .._rules.project_emissions import PE_p
from .._rules.terms import Grain
from .._tables.inputs import PLANT_YEAR
from . import weights
from .comparisons import against_lists, against_years, with_yardsticks
from .drivers import Drivers
from .lists import at_quotes, general_grids, price_lists
from .measure import CROP
from .months import against_months
from .of_earnings import general_grid, sound_quote
from .peers import for_peers, with_kinds
from .series import Groups, Measured, wanted

# The measure that says what rests on each metered column.
_METERED_AS = {
    "methanol": ["production.methanol_t"],
    "fuel": ["fuels.quantity"],
    "power": ["electricity.grid_mwh"],
    "freight": ["transport.freight_t"],
    "wastewater": ["wastewater.volume_m3", "wastewater.cod_t_per_m3"],
    "efficiency": [f"consumption.{x}" for x in ("electricity_mwh", "heat_gj", "mechanical_mwh")],
}


class Observed(NamedTuple):
    items: pl.DataFrame
    for_peers: pl.DataFrame
    plants: pl.DataFrame
    swings: pl.DataFrame


def observe(columns: RuleEvaluator, batch: int) -> Observed | None:
    if not any(columns.frames[grain].height for grain in (g.PLANT, g.TOOL25_PLANT)):
        return None
    defaults, lists = columns.defaults, price_lists(columns)
    columns = columns.with_values(
        {sound_quote: lists["sound"], general_grid: general_grids(columns)}
    )
    drivers = Drivers(columns)
    crops = _main_crops(columns, drivers)
    suspects, months, peers, swings, gains = [], [], [], [], {}

    @np.errstate(all="ignore")  # a ratio with nothing below it is NaN, and passes no test
    def look_at(grain: Grain, numbers: list[int]) -> None:
        groups = Groups(columns, grain, drivers)
        for each in (x for at in numbers if len((x := Measured(at, groups)).group)):
            suspects.append(own := each.suspects())
            months.append(each.months(own.filter("is_uneven")))
            peers.extend([with_kinds(for_peers(each, crops), batch)] if each.measure.peers else [])
            swings.extend([each.swings()] if each.measure.years else [])
            if each.measure.name in _METERED_AS:
                plants = Bins(drivers.plant[each.driver], drivers.none + 1)
                gains[each.measure.name] = plants.sum(each.gain)

    for grain, numbers in wanted(columns).items():
        look_at(grain, numbers)
    if not (peers and swings):  # nothing was made
        return None
    years = pl.concat(suspects)
    years = with_yardsticks(at_quotes(years, columns, lists), drivers)
    years = years.with_columns(least_km=defaults["transport_threshold"])
    found = [
        against_months(years, pl.concat(months), defaults),
        against_years(years, defaults),
        against_lists(years, defaults),
    ]
    kept = pl.concat(peers)
    return Observed(pl.concat(found), kept, _plants(columns, gains, drivers), pl.concat(swings))


def _main_crops(columns: RuleEvaluator, drivers: Drivers) -> pl.Series:
    """For each driver of the biofuel chain, its crop, or its plant's largest."""
    crops = columns.column(CROP, g.FEEDSTOCK).cast(pl.Categorical)
    made, plants = drivers.made[: len(crops)], Bins(drivers.plant[: len(crops)], drivers.none + 1)
    largest = np.flatnonzero(made == plants.most(made)[plants.position])
    at = np.arange(drivers.none + 1).clip(max=len(crops))
    at[plants.position[largest]] = largest
    return crops.extend_constant(None, 1).gather(at)


def _plants(columns: RuleEvaluator, gains: dict[str, Array], drivers: Drivers) -> pl.DataFrame:
    """Each plant-year's totals, and under each metered column's name what the ER owes to it."""
    terms = dict(
        made_t=P, burnt_t=C, on_site_t=on_site_t, be=BE_p, pe=PE_p, upstream=LE_FF - LE_MeOH
    )
    terms |= {x.symbol: x for x in (weights.per_biofuel_t, weights.made_slack, weights.burnt_slack)}
    terms |= {"production.biofuel_t": P * weights.per_biofuel_t}
    terms |= {"consumption.blend_t": C * weights.per_biofuel_t}
    plants = columns.table(g.PLANT, **terms).select(
        "project_id", *PLANT_YEAR, "span", pl.col(terms).cast(pl.Float64)
    )
    own = drivers.of(g.PLANT, np.arange(plants.height))
    plants = plants.with_columns(
        pl.Series(column, gains[name][own] if name in gains else np.zeros(plants.height))
        for name, metered in _METERED_AS.items()
        for column in metered
    )
    alone = columns.frames[g.TOOL25_PLANT].select("project_id", *PLANT_YEAR, "span")
    return pl.concat([plants, alone], how="diagonal").filter(IS_YEAR)
