"""The kinds of clerical mistake that `mistakes.py` makes. All are synthetic."""

import polars as pl
from polars import col, lit

YEAR = col("period").str.head(4) == col("in_year")
_MONTH = col("period").str.slice(5).cast(pl.Int8, strict=False)
WHEN = {
    "a month": YEAR & (col("in_month") == _MONTH),
    "a quarter": YEAR & ((col("in_month") - 1) // 3 == (_MONTH - 1) // 3),
    "a year": YEAR,
    "from a year on": col("period").str.head(4) >= col("in_year").replace("2021", "2022"),
    "every year": lit(True),
}
MONTH, QUARTER, A_YEAR, ONWARD, ALWAYS = WHEN
KINDS = {}


def mistake(name, whens, tables, where=True, *, drop=False, copy=False, **cells):
    """Changes, drops or copies the rows `where`, of the plant or project, at each of `whens`."""

    def make(when):
        def apply(data, targets):
            for table in tables.split():
                key = "plant_id" if "plant_id" in data[table] else "project_id"
                rows = data[table].join(
                    targets.select(key, "in_year", "in_month"),
                    on=key,
                    how="left",
                    maintain_order="left",
                )
                hit = (col("in_year").is_not_null() & WHEN[when] & where).fill_null(False)
                own = {
                    x: cell
                    for x, cell in cells.items()
                    if set(cell.meta.root_names()) <= set(rows.columns)
                }
                changed = rows.filter(hit).with_columns(**own)
                parts = [rows if copy else rows.filter(~hit), *[changed] * (not drop)]
                data[table] = pl.concat(parts, how="diagonal_relaxed").drop("in_year", "in_month")

        return apply

    for when in whens:
        KINDS[f"{name}, {when}"] = make(when)


def own_list(name, whens, table, where=True, **cells):
    """The project keeps a copy of a general list, and the mistake is in that."""
    mistake(name, whens, table, where, **cells)

    def after_copying(change):
        def apply(data, targets):
            general = (
                data[table].with_columns(project_id=lit(None, pl.String))
                if "project_id" not in data[table]
                else data[table]
            )
            copies = (
                general.filter(col("project_id").is_null())
                .drop("project_id")
                .join(targets.select("project_id"), how="cross")
            )
            rows = pl.concat([general, copies], how="diagonal")
            data[table] = (
                rows.with_columns(period=col("year").cast(pl.String)) if table == "grids" else rows
            )
            change(data, targets)
            data[table] = data[table].drop("period") if table == "grids" else data[table]

        return apply

    for when in whens:
        KINDS[f"{name}, {when}"] = after_copying(KINDS[f"{name}, {when}"])


def times(factor, *columns):
    return {name: col(name) * factor for name in columns}


def transposed(name, *, upwards):
    """The first two digits change places, where that moves the figure this way."""
    swapped = col(name).cast(pl.String).str.replace(r"^(\d)(\d)", "${2}${1}").cast(pl.Float64)
    return {name: (pl.max_horizontal if upwards else pl.min_horizontal)(swapped, name)}


def to_date(*columns):
    series = {name: "feedstock" if name == "biofuel_t" else "equipment_id" for name in columns}
    return {
        x: col(x).cum_sum().over("plant_id", key, order_by="period") for x, key in series.items()
    }


SOME, ANY = (MONTH, A_YEAR), (MONTH, A_YEAR, ALWAYS)
YEARS = (A_YEAR, ALWAYS)
OUTPUTS = "electricity_mwh", "heat_gj"
BOTH = "biofuel_t", "blend_t", *OUTPUTS
GAS, MILL = col("fuel") == "natural_gas", col("process") == "mill"
SHARED, MAIN = col("role").str.ends_with("product"), col("role") == "main"

mistake("methanol is 0", ANY, "production", **times(0, "methanol_t"))
mistake("methanol loses a digit", (QUARTER, ONWARD), "production", **times(0.1, "methanol_t"))
mistake("methanol in kl", YEARS, "production", **times(0.79, "methanol_t"))
mistake("the NCV is the fossil fuel's", YEARS, "production", ncv_gj_per_t=lit(43.0))
mistake(
    "biofuel and its burning in litres", (A_YEAR,), "production consumption", **times(1.14, *BOTH)
)
mistake("biofuel and its burning gain a digit", ANY, "production consumption", **times(10, *BOTH))
mistake("biofuel and its burning are doubled", SOME, "production consumption", **times(2, *BOTH))
mistake("year-to-date readings", (A_YEAR,), "production consumption", **to_date(*BOTH))
mistake("year-to-date burning", (A_YEAR,), "consumption", **to_date(*BOTH))
mistake(
    "sent again, revised",
    (MONTH,),
    "production consumption",
    copy=True,
    record_id=lit("revised"),
    **times(1.02, *BOTH),
)
mistake("burning gains a digit", SOME, "consumption", **times(10, *BOTH))
mistake("gross output for net", (A_YEAR,), "consumption", **times(1.12, *OUTPUTS))
mistake(
    "output's digits transposed",
    (MONTH,),
    "consumption",
    **transposed("electricity_mwh", upwards=True),
)
mistake(
    "a month's output holds the next's too",
    (MONTH,),
    "consumption",
    **times(1.6, "electricity_mwh"),
)
mistake("the blend is left at 1", ANY, "consumption", biofuel_fraction=lit(1.0))
mistake("the fossil NCV in kcal/g", YEARS, "consumption", fossil_ncv_gj_per_t=lit(10.3))
mistake("the main fuel is 0", (QUARTER, A_YEAR), "fuels", GAS, **times(0, "quantity"))
mistake("the main fuel is left out", (QUARTER, A_YEAR, ONWARD), "fuels", GAS, drop=True)
mistake("fuel loses a digit", YEARS, "fuels", **times(0.1, "quantity"))
mistake("fuel's unit is kg", (QUARTER, *YEARS), "fuels", unit=lit("kg"))
mistake("fuel turns to biomass", (A_YEAR, ONWARD), "fuels", GAS, fuel=lit("biomass"))
mistake("fuel is booked to the fields", (A_YEAR,), "fuels", GAS, process=lit("cultivation"))
mistake("fuel's NCV is per kg", YEARS, "fuels", ncv_gj_per_unit=lit(0.048))
mistake("fuel's factor is per MJ", YEARS, "fuels", ef_t_per_gj=lit(0.0000561))
mistake("power in GWh", (QUARTER, *YEARS), "electricity", **times(0.001, "grid_mwh"))
mistake("power's factor is per kWh", YEARS, "electricity", ef_t_per_mwh=lit(0.0007))
mistake("the trip is one way", (A_YEAR, ONWARD), "transport", **times(0.5, "return_km"))
mistake("the trip is in miles", (A_YEAR,), "transport", **times(0.621, "return_km"))
mistake("the trip loses a digit", YEARS, "transport", **times(0.1, "return_km"))
mistake("freight counts loads", YEARS, "transport", **times(0.04, "freight_t"))
mistake("light trucks turn heavy", (A_YEAR,), "transport", vehicle=lit("heavy"))
mistake(
    "a plot loses a digit", YEARS, "cultivation", col("plot") == "north", **times(0.1, "area_ha")
)
mistake("a plot is left out", (A_YEAR, ONWARD), "cultivation", col("plot") == "south", drop=True)
mistake("the area is in km²", YEARS, "cultivation", **times(0.01, "area_ha"))
mistake("soil carbon is 0", (A_YEAR,), "cultivation", **times(0, "pe_soc_tco2e"))
mistake("wastewater is left out", (QUARTER, A_YEAR, ONWARD), "wastewater", drop=True)
mistake("wastewater loses a digit", YEARS, "wastewater", **times(0.1, "volume_m3"))
mistake("the COD is the outflow's", (QUARTER, *YEARS), "wastewater", **times(0.05, "cod_t_per_m3"))
mistake("the lagoon turns aerobic", (QUARTER, A_YEAR), "wastewater", system=lit("aerobic"))
mistake("the flare turns to a burner", (A_YEAR,), "wastewater", recovery=lit("burnt"))
mistake("diversion is 0", (A_YEAR,), "diversion", **times(0, "diverted_t"))
mistake("diversion's NCV is per kg", YEARS, "diversion", **times(0.001, "ncv_gj_per_t"))
mistake("a co-product in kg", ANY, "products", SHARED & MILL, **times(1000, "quantity"))
mistake("glycerol gains a digit", ANY, "products", SHARED & ~MILL, **times(10, "quantity"))
mistake(
    "a co-product is sent twice",
    (MONTH, A_YEAR),
    "products",
    SHARED & MILL,
    copy=True,
    record_id=lit("again"),
)
mistake("the oil loses a digit", ANY, "products", MAIN & MILL, **times(0.1, "quantity"))
mistake("the oil's unit is kg", SOME, "products", MAIN & MILL, unit=lit("kg"))
mistake("a price in cents", ANY, "products", SHARED, **times(100, "price"))
mistake("a price in ringgit", YEARS, "products", SHARED & MILL, **times(4.4, "price"))
mistake("the main price is per kg", ANY, "products", MAIN, **times(0.001, "price"))
mistake(
    "husks turn to a co-product",
    (A_YEAR,),
    "products",
    col("role") == "residue",
    role=lit("co_product"),
    fate=lit("sold"),
    price=lit(300.0),
    currency=lit("USD"),
)
own_list(
    "a quote is 0", (QUARTER,), "prices", col("product").str.ends_with("_oil"), **times(0, "price")
)
own_list(
    "a quote in cents",
    ANY,
    "prices",
    col("product").is_in(["kernels", "glycerol"]),
    **times(100, "price"),
)
own_list("the grid's factor is in lb", YEARS, "grids", **times(2.2, "ef_t_per_mwh"))
mistake(
    "the generator states coal's factor",
    (ALWAYS,),
    "equipment",
    col("baseline") == "grid",
    ef_t_per_mwh=lit(1.1),
)
mistake(
    "the boiler states coal's factor",
    (ALWAYS,),
    "equipment",
    col("baseline") == "heat",
    baseline_ef_t_per_gj=lit(0.0946),
)
mistake(
    "the old boiler's efficiency is transposed",
    (ALWAYS,),
    "equipment",
    col("baseline") == "heat",
    baseline_efficiency=lit(0.58),
)
mistake(
    "an upstream stage per tonne of oil",
    (ALWAYS,),
    "upstream",
    col("stage") == "crude",
    ef_t_per_tj=lit(31.0),
)
