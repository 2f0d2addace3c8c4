"""Synthetic senders, each with a folder of monthly records whose figures can be done by hand."""

from portfolio import Portfolio

MONTHS = [f"{year}-{month:02}" for year in (2023, 2024) for month in range(1, 13)]

_REGISTER = {
    "projects": "project_id,crediting_start,crediting_end,country,meets_fuel_standard,"
    "has_user_contracts\n{project},2023-01-01,2029-12-31,MY,yes,yes\n",
    "plants": "plant_id,project_id\n{plant},{project}\n",
    "feedstocks": "plant_id,feedstock,source\n{plant},uco,waste_oil\n",
    "equipment": "plant_id,equipment_id,baseline,capacity_mw_e,is_modified,cofires_solid_fuel\n"
    "{plant},engine,grid,5,yes,no\n",
    "diversion": "plant_id,period,diverted_t,ncv_gj_per_t,ef_t_per_gj\n"
    "{plant},2023,10,40,0.1\n{plant},2024,10,40,0.1\n",
}
_MONTHLY = {
    "production": ("feedstock,biofuel_t,methanol_t,ncv_gj_per_t,on_site_t", "uco,101,8,40,1"),
    "consumption": (
        "equipment_id,blend_t,biofuel_fraction,fossil_ncv_gj_per_t,electricity_mwh",
        "engine,500,0.2,40,2000",
    ),
    "fuels": ("fuel,quantity,unit", "diesel,2,t"),
    "electricity": ("grid_mwh", "10"),
    "transport": ("freight_t,return_km,vehicle", "100,400,light"),
    "wastewater": ("system,volume_m3,cod_t_per_m3,recovery", "deep_lagoon,100,0.05,open_flare"),
}
EVERY_TABLE = " ".join(_MONTHLY)
GRIDS = "country,year,ef_t_per_mwh\nMY,2023,0.75\nMY,2024,0.75\nMY,2025,0.75\n"

# A month's baseline, less its methanol, fuel, power, freight and wastewater. A year diverts 40 t.
MONTH_ER = 300 - 11 - 2 * 43.3 * 0.0748 - 9 - 9.8 - 5 * 0.8 * 0.25 * 1.12 * 28 * 0.55
YEAR_ER = 12 * MONTH_ER - 40


class Senders(Portfolio):
    """Each project's plant has the id `<project>-mill`."""

    def __init__(self, folder, *projects):
        super().__init__(folder, {})
        self.file("grids.csv", GRIDS)
        for project in projects:
            plant = f"{project}-mill"
            for table, text in _REGISTER.items():
                self.send(project, f"{table}.csv", text.format(project=project, plant=plant))
            for table in _MONTHLY:
                self.send(project, f"{table}.csv", monthly(project, table, MONTHS))

    def send(self, project, name, content):
        return self.file(f"project_id={project}/{name}", content)

    def take(self, project, table):
        """Removes a file, and gives its text."""
        return self.files.pop(f"project_id={project}/{table}.csv").decode()

    def change(self, project, table, change):
        return self.send(project, f"{table}.csv", change(self.take(project, table)))

    def without(self, project, tables, *months):
        for table in tables.split():
            kept = [month for month in MONTHS if month not in months]
            self.send(project, f"{table}.csv", monthly(project, table, kept))
        return self

    def with_periods(self, project, *spans, issued=None):
        """Each span is a year, or is written `first/last`. `issued` is the first one's tonnes."""
        for span in map(str, spans):
            start, end = span.split("/") if "/" in span else (f"{span}-01-01", f"{span}-12-31")
            days = dict(period_start=start, period_end=end, issued_tco2e=issued or "")
            self.add("monitoring_periods", project_id=project, **days)
            issued = None
        return self

    def deviation(self, project, table, span, **cells):
        start, end = span.split("/")
        usual = dict(plant_id=f"{project}-mill", reason="A flood", approved_by="R1")
        days = dict(period_start=start, period_end=end)
        return self.add("deviations", table_name=table, **days, **usual | cells)

    def dates(self, project, opened_on="", closed_on=""):
        text = f"plant_id,project_id,opened_on,closed_on\n{project}-mill,{project},"
        return self.send(project, "plants.csv", f"{text}{opened_on},{closed_on}\n")


def monthly(project, table, periods):
    header, cells = _MONTHLY[table]
    rows = (f"{project}-mill,{period},{cells}\n" for period in periods)
    return f"plant_id,period,{header}\n" + "".join(rows)


def years(*projects):
    return {(project, year) for project in projects for year in (2023, 2024)}
