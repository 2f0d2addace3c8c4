"""Monitoring periods: the tables that define them, and the relations that give their tonnes."""

from dataclasses import replace

from .declaration import Column, Table, amount, amount_or_zero, choice, fraction
from .register import PLANT_ID, PROJECT_ID, PROJECTS, YEAR
from .results import ALLOCATIONS, BE, CREDITABLE, ER, LE, PE, plain, tco2e

# The columns that a meter can measure, by table.
METERED = {
    "production": ("biofuel_t", "methanol_t"),
    "consumption": ("blend_t", "electricity_mwh", "heat_gj", "mechanical_mwh"),
    "fuels": ("quantity",),
    "electricity": ("grid_mwh",),
    "transport": ("freight_t",),
    "wastewater": ("volume_m3", "cod_t_per_m3"),
}
PERIOD_KEY = ["project_id", "period_start"]


def _day(name: str, doc: str) -> Column:
    return Column(name, "date", doc, required=True)


def _whole_tonnes(name: str, doc: str) -> Column:
    return Column(f"{name}_tco2e", "integer", doc, "tco2e")


_START = _day("period_start", "First day of the monitoring period")
_END = _day("period_end", "Its last day")

RENEWALS = Table(
    "renewals",
    "A crediting period after the one in projects",
    ("project_id", "crediting_period"),
    (
        PROJECT_ID,
        replace(PROJECTS.by_name["crediting_period"], required=True, default=None, minimum=2),
        PROJECTS.by_name["crediting_start"],
        PROJECTS.by_name["crediting_end"],
    ),
)

MONITORING_PERIODS = Table(
    "monitoring_periods",
    "A period for which credits are requested, verified and issued",
    tuple(PERIOD_KEY),
    (
        PROJECT_ID,
        _START,
        _END,
        amount("claimed_tco2e", "tco2e", "What the project's report asks for"),
        amount("issued_tco2e", "tco2e", "What was issued, before levies"),
        Column("issued_on", "date", "When it was issued"),
        amount_or_zero("cancelled_tco2e", "tco2e", "Units cancelled to compensate for an excess"),
    ),
)

CALIBRATIONS = Table(
    "calibrations",
    "A meter's calibration. On days that none covers, its readings are adjusted",
    ("plant_id", "meter_id", "calibrated_on"),
    (
        PLANT_ID,
        Column("meter_id", "id", "The meter", required=True),
        choice(
            "measures",
            "The table and column",
            " ".join(f"{table}.{column}" for table in METERED for column in METERED[table]),
            required=True,
        ),
        Column("equipment_id", "id", "For consumption, the equipment; blank means all"),
        _day("calibrated_on", "First day that the calibration covers"),
        _day("valid_until", "Its last day"),
        # A value above the maximum is a percentage typed as a fraction, such as 0.2 for 0.2%.
        replace(fraction("max_error_fraction", "Permissible error"), required=True, maximum=0.1),
        fraction("error_found_fraction", "The error that this calibration found, without its sign"),
    ),
)

PERIOD_STATUSES = ("held", "issued", "open", "in_review", "ready")
PERIOD_RESULTS = Table(
    "period_results",
    "Each monitoring period's result: the sums of its vintages. A held one has no figures",
    tuple(PERIOD_KEY),
    (
        *(PROJECT_ID, _START, _END),
        Column("status", "choice", "The first that applies", choices=PERIOD_STATUSES),
        *(BE, PE, LE, ER),
        replace(CREDITABLE, doc="Whole tonnes after caps and deficits, and before levies"),
        _whole_tonnes("net", "Creditable less the levies"),
        tco2e("over_claimed", "What the claim asks beyond creditable; NULL with no claim"),
        tco2e(
            "over_issued",
            "Issued beyond creditable, and not cancelled; NULL unless it is issued and covered",
        ),
        _whole_tonnes("drift", "Creditable now less creditable as sealed; NULL if not sealed"),
        plain("is_drift_material", "Whether that reaches the materiality threshold", "boolean"),
        _whole_tonnes("adaptation_levy", "Share of proceeds for adaptation"),
        _whole_tonnes("mitigation_levy", "Cancelled for overall mitigation"),
        tco2e("deficit", "Negative reductions still to be repaid at the end of the period"),
        plain("reason", "Why it is held or open"),
    ),
)

# Each condition, with the status of a period whose first unmet condition it is.
STATUS_IF_UNMET = {
    "has_figures": "held",
    "has_ended": "open",
    "is_covered": "open",
    "is_reviewed": "in_review",
}
PERIOD_CONDITIONS = Table(
    "period_conditions",
    "The conditions that each monitoring period must meet to be ready. Its status follows from "
    "them, unless it is issued",
    (*PERIOD_KEY, "condition"),
    (
        *(PROJECT_ID, _START),
        Column("condition", "choice", "The condition", choices=tuple(STATUS_IF_UNMET)),
        plain("is_met", "Whether it is met", "boolean"),
        plain("detail", "What is missing, and who has to do what; NULL if it is met"),
    ),
)

VINTAGE_RESULTS = Table(
    "vintage_results",
    "The part of a monitoring period that lies in one calendar year",
    (*PERIOD_KEY, "year"),
    (
        *(PROJECT_ID, _START, YEAR),
        plain("is_eligible", "Judged on the vintage's own rows", "boolean"),
        *(BE, PE, LE),
        replace(ER, doc="The vintage's own reductions, before any cap"),
        replace(CREDITABLE, doc="Whole tonnes after the period's deficit"),
        plain("first_day", "Its first day", "date"),
        plain("last_day", "Its last day", "date"),
        tco2e("claim", "Its part of the year's claim"),
        tco2e("estimate", "The design document's estimate for the same days"),
    ),
)

VINTAGE_ALLOCATIONS = Table(
    "vintage_allocations",
    "How each process's emissions were apportioned in each vintage, on the vintage's own rows",
    (*PERIOD_KEY, *ALLOCATIONS.key),
    (PROJECT_ID, _START, *(column for column in ALLOCATIONS.columns if column is not PROJECT_ID)),
)

SEALED_PERIODS = Table(
    "sealed_periods",
    "Each issued period as it was when a run first found it issued; its evidence is kept too",
    (*PERIOD_KEY, "run_id"),
    (
        *(PROJECT_ID, _START, _END),
        plain("run_id", "The run that sealed it", "integer"),
        replace(CREDITABLE, doc="Creditable tonnes as sealed"),
        plain(
            "digest",
            "SHA-256 over its files' hashes, and its defaults, reviews, results and issuance",
        ),
        *(MONITORING_PERIODS.by_name[name] for name in ("issued_tco2e", "issued_on")),
        plain("withdrawn_run_id", "The run that withdrew it; NULL while it stands", "integer"),
        plain("withdrawal", "The decision that withdrew it: its item, reviewer, day and reason"),
    ),
)

ISSUANCE = (RENEWALS, MONITORING_PERIODS, CALIBRATIONS)
PERIOD_RELATIONS = {
    table.name: table
    for table in (PERIOD_RESULTS, PERIOD_CONDITIONS, VINTAGE_RESULTS, VINTAGE_ALLOCATIONS)
}
