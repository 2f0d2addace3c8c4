"""The base of the shared cases, with scheme `other` and a monitoring period for each year.

The examples of the design start from it. Project A then has 1,215, 1,236 and 1,098 t.
"""

import random
import re

import biofuel_mrv
from portfolio import Portfolio, shared

A = "project_id=A"
RECORDS = "production products consumption fuels electricity transport wastewater cultivation"


class BaseCase(Portfolio):
    """Its files are edited as text. `name` is a table of project A, or a file's path."""

    def __init__(self, folder, years=(2022, 2023, 2024)):
        super().__init__(folder, {})
        self.lay_over(shared("cases", "inputs", "base"))
        self.column("projects", scheme="other")
        self.periods(*years)

    def lay_over(self, folder):
        for path in filter(lambda path: path.is_file(), folder.rglob("*")):
            self.file(path.relative_to(folder).as_posix(), path.read_bytes())
        return self

    def periods(self, *spans):
        """Each span is a year, or is written `first/last`."""
        self.tables["monitoring_periods"] = []
        for span in map(str, spans):
            start, end = span.split("/") if "/" in span else (f"{span}-01-01", f"{span}-12-31")
            self.add("monitoring_periods", project_id="A", period_start=start, period_end=end)
        return self

    def read(self, name):
        return self.files[_path(name)].decode()

    def change(self, name, change):
        return self.file(_path(name), change(self.read(name)))

    def remove(self, names):
        for name in names.split():
            del self.files[_path(name)]
        return self

    def without(self, names, pattern):
        """Removes the lines in which the pattern is found."""
        for name in names.split():
            self.change(name, lambda text: re.sub(rf"(?m)^.*({pattern}).*\n", "", text))
        return self

    def column(self, name, **cells):
        """Adds columns, with the same cell in every row."""
        header, *rows = self.read(name).splitlines()
        lines = [",".join([header, *cells]), *(",".join([row, *cells.values()]) for row in rows)]
        return self.file(_path(name), "\n".join(lines) + "\n")

    def scale(self, name, column, factor, pattern=""):
        """Multiplies a column, in the lines in which the pattern is found."""
        header, *rows = (line.split(",") for line in self.read(name).splitlines())
        at = header.index(column)
        for row in rows:
            if re.search(pattern, ",".join(row)):
                row[at] = f"{float(row[at]) * factor:.10g}"
        return self.file(_path(name), "".join(",".join(row) + "\n" for row in (header, *rows)))

    def first_year(self, year):
        """Makes the year project A's first."""
        self.without(RECORDS, "|".join(f",{earlier}" for earlier in range(2022, year)))
        return self.change("projects", lambda text: text.replace("2022-01-01", f"{year}-01-01"))

    def with_year(self, year):
        """Adds a year to project A and the lists, like the one before but for a little noise."""
        draw = random.Random(year)
        for name in (*RECORDS.split(), "grids.csv", "prices.csv"):
            lines = re.findall(rf".*,{year - 1}[-,].*\n", self.read(name))
            text = "".join(line.replace(f",{year - 1}", f",{year}", 1) for line in lines)
            self.file(_path(name), self.read(name) + _with_noise(text, draw))
        return self

    def with_peers(self, count):
        """Adds the projects P0, P1 and so on, which are like A but for a little noise."""
        for peer in (f"P{number}" for number in range(count)):
            for name in [name for name in self.files if name.startswith(f"{A}/")]:
                text = re.sub(r"\bA\b", peer, self.read(name)).replace("riverside", f"mill {peer}")
                noisy = _with_noise(text, random.Random(peer + name))
                self.file(name.replace("=A", f"={peer}"), noisy)
        return self

    def check(self, db=None):
        return biofuel_mrv.check(self.write(), db=db)

    def decide(self, review_id, decision, on="2026-01-01"):
        cells = dict(decision=decision, reviewer="R1", reviewed_on=on, reason="Checked")
        return self.add("reviews", review_id=review_id, **cells)


def _with_noise(text, draw):
    """Moves each amount of over 1 that has decimals by up to 0.5%."""
    amount = r"(?<=,)[1-9]\d*\.\d+"
    return re.sub(amount, lambda x: f"{float(x[0]) * draw.uniform(0.995, 1.005):.3f}", text)


def _path(name):
    return name if "." in name else f"{A}/{name}.csv"


def periods_of(outcome):
    """Returns the status and creditable tonnes of each of project A's periods."""
    return outcome.period_results.filter(project_id="A")["status", "creditable_tco2e"].rows()


def items_of(outcome, *columns):
    """Returns these columns, by default the check and the year, of project A's open items."""
    items = outcome.review_queue.filter(project_id="A").sort("year", "check_name")
    return items.select(columns or ("check_name", "year")).rows()
