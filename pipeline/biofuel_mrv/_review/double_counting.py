"""Checks for what may be claimed twice."""

import polars as pl

from .._tables.crediting import FIRST, LAST, days, days_within
from .._tables.expressions import unit_dimension, unit_size
from .._tables.inputs import ORIGIN, PLANT_YEAR
from .._validate.expressions import FIRST_ROW
from .comparisons import EXPECTED, FOUND
from .items import NO_ITEMS, Scene, check, exactly, items, shown

_BIOFUEL_T_PER_M3 = 0.88  # EN 14214 allows 0.86 to 0.90


def _twins(scene: Scene, rows: pl.DataFrame, key: list[str], message: pl.Expr) -> pl.DataFrame:
    """Plant-years with the same key in more than one project. Each names one of the others."""
    rows = rows.filter(pl.struct(key).is_duplicated()).sort(
        pl.col("project_id", "plant_id").cast(pl.String)
    )
    rows = rows.filter(pl.col("project_id").n_unique().over(key) > 1)
    is_first = pl.col("project_id") == pl.col("project_id").first().over(key)
    named = pl.format("plant {} of project {}", "plant_id", "project_id")
    rows = rows.with_columns(
        other=pl.when(is_first).then(named.last().over(key)).otherwise(named.first().over(key))
    )
    rows = rows.join(scene.plants.select(*PLANT_YEAR, "be", "pe"), on=PLANT_YEAR)
    return items(
        rows,
        message,
        expected=0,
        tonnes_at_stake=pl.col("be") - pl.col("pe"),
        against=pl.lit("register"),
    )


@check
def same_records(scene: Scene) -> pl.DataFrame:
    """A year's biofuel, made or burnt, is the same in two projects, row for row."""
    found = []
    for table, column in (("production", "biofuel_t"), ("consumption", "blend_t")):
        amount = pl.col(column)
        rows = scene.records[table].select("project_id", *PLANT_YEAR, *ORIGIN, column, "months")
        rows = rows.with_columns(dated=amount * pl.col("months").log1p())
        years = (
            rows.lazy()
            .filter(amount > 0)
            .group_by("project_id", *PLANT_YEAR)
            .agg(
                *FIRST_ROW,
                pl.col("dated").sum(),
                found=amount.sum(),
                least=amount.min(),
                rows=pl.len(),
            )
            .collect()
        )
        years = years.with_columns(
            mark=pl.struct(pl.col("found", "dated").round_sig_figs(7)).hash(),
            # A few round figures are alike by chance, unless both tables are.
            is_telling=(pl.col("rows") > 3) & (FOUND > 1.001 * pl.col("least") * pl.col("rows")),
        )
        found.append(years)
    made, burnt = found
    outputs = (
        scene.records["consumption"]
        .join(made.filter(~pl.col("is_telling")), on=PLANT_YEAR, how="semi")
        .group_by(PLANT_YEAR)
        .agg(
            output=pl.sum_horizontal("electricity_mwh", "heat_gj", "mechanical_mwh")
            .sum()
            .round_sig_figs(7)
        )
    )
    rest = burnt.join(outputs, on=PLANT_YEAR).select(
        *PLANT_YEAR, rest=pl.struct("mark", "output").hash()
    )
    made = made.join(rest, on=PLANT_YEAR, how="left").with_columns(
        rest=pl.when(~pl.col("is_telling")).then("rest")
    )
    message = pl.format("Its {} t are, row for row, those of {}.", shown(FOUND), "other")
    twins = [
        _twins(scene, made, ["year", "mark", "rest"], message),
        _twins(scene, burnt.filter("is_telling"), ["year", "mark"], message),
    ]
    return pl.concat(twins).unique(PLANT_YEAR, keep="first")


@check
def same_plant(scene: Scene) -> pl.DataFrame:
    """Two projects have a plant with all but the same id, or the same name and output."""
    plants = scene.records["plants"]
    found = []
    for column in ("plant_id", "name"):
        words = (
            plants[column].cast(pl.String).str.to_lowercase().str.replace_all(r"[^\p{L}\p{N}]", "")
        )
        alike = (
            plants.with_columns(words=words)
            .drop_nulls("words")
            .filter(pl.col("words").is_duplicated())
        )
        years = alike.join(scene.plants.select(*PLANT_YEAR, found="made_t"), on="plant_id")
        key = ["year", "words"]
        if column == "name":  # a town may have two plants
            years = years.filter(FOUND.max().over(key) <= 1.05 * FOUND.min().over(key))
        message = pl.format(f"Its {column} is all but that of {{}}.", "other")
        found.append(_twins(scene, years.with_columns(figures="words"), key, message))
    return pl.concat(found).unique(PLANT_YEAR, keep="first")


@check
def burnt_on_site(scene: Scene) -> pl.DataFrame:
    """The plant burns biofuel as its own fuel, but has not taken it off as on_site_t."""
    is_biofuel = pl.col("fuel").is_in(["biofuel", "biodiesel", "bioethanol"])
    own = scene.records["fuels"].filter(is_biofuel)
    t_per_m3 = pl.col("density_t_per_m3").fill_null(_BIOFUEL_T_PER_M3)
    by_kind = (
        pl.when(unit_dimension() == "volume").then(t_per_m3).when(unit_dimension() == "energy")
    )
    mass = by_kind.then(1 / scene.defaults["review_usual.ncv.biodiesel"]).otherwise(1)
    burnt = own.group_by(PLANT_YEAR).agg(
        pl.col(ORIGIN).first(), expected=(pl.col("quantity") * unit_size() * mass).sum()
    )
    rows = burnt.join(scene.plants, on=PLANT_YEAR).with_columns(found="on_site_t")
    return items(
        rows.filter(FOUND * scene.defaults["review_ratio.tight"] < EXPECTED),
        pl.format(
            "on_site_t is {} t, where fuels has {} t of biofuel burnt at the plant.",
            shown(FOUND),
            shown(EXPECTED),
        ),
        figures=exactly("found", "expected"),
        tonnes_at_stake=(EXPECTED - FOUND) * pl.col("per_biofuel_t") - pl.col("made_slack"),
    )


@check
def issued_before(scene: Scene) -> pl.DataFrame:
    """A period that is not listed as issued has days that were sealed as issued."""
    if scene.past.seals.is_empty():
        return NO_ITEMS
    seals = scene.past.seals.select(
        pl.col("project_id").cast(pl.Categorical),
        since="period_start",
        until="period_end",
        found="creditable_tco2e",
    )
    periods = scene.records["monitoring_periods"].filter(pl.col("issued_tco2e").is_null())
    rows = periods.rename(dict(period_start="first_day", period_end="last_day")).join(
        seals, on="project_id"
    )
    shared = days_within("since", "until")
    return items(
        rows.filter(shared > 0),
        pl.format("{} of the days from {} to {} were already issued on.", shared, FIRST, LAST),
        year=FIRST.dt.year(),
        figures=pl.format("{} {} {}", FIRST, LAST, "since"),
        expected=0,
        tonnes_at_stake=FOUND * shared / days(pl.col("since"), pl.col("until")),
    )
