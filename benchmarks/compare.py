"""Measures the nightly run beside its floor and its peers. docs/performance.md has the method."""

import argparse
import json
import math
import shutil
import subprocess
import sys
import tarfile
import tempfile
from functools import cached_property
from pathlib import Path

import duckdb

from measure import measure, side_by_side

HERE = Path(__file__).parent
COMMAND = Path(sys.executable).with_name("biofuel-mrv")
LARGE_PLANTS, SMALL_FILE_PLANTS, WORKBOOK_PLANTS = 11_000, 1_770, 400
REPORTED_PLANTS, RELEASE_0_1_0 = 1_100, "b7b451d"


class Bench:
    def __init__(self, work, peers, repeats):
        self.work, self.peers, self.repeats = work, peers, repeats

    @cached_property
    def registry(self):
        return self.generated("large", LARGE_PLANTS, "--no-periods")

    def generated(self, name, plants, *options):
        print(
            measure(
                [COMMAND, "generate", self.work / name, "--plants", str(plants), *options]
            ).output.split(" to ")[0]
        )
        return self.work / name

    def fresh_db(self, name):
        (path := self.work / f"{name}.duckdb").unlink(missing_ok=True)
        return path

    def ours(self, folder, status=0):
        return lambda: measure(
            [COMMAND, "run", folder, "--db", self.fresh_db(folder.name), "--json"], status
        )

    def race(self, contenders):
        results = side_by_side(contenders, self.repeats)
        for name, result in results.items():
            stages = (
                json.loads(result.output)["stage_seconds"] if result.output.startswith("{") else {}
            )
            by_stage = ", ".join(f"{stage} {seconds:.1f}" for stage, seconds in stages.items())
            print(f"  {name:<12}{result.seconds:8.2f} s {result.peak_gib:6.2f} GiB  {by_stage}")
        return results

    def with_peers(self, folder):
        results = self.race(
            {
                "floor": lambda: measure([sys.executable, HERE / "floor.py", folder]),
                "biofuel-mrv": self.ours(folder),
                "analyst": lambda: measure(
                    [self.peers, HERE / "analyst.py", folder, self.fresh_db("analyst")]
                ),
            }
        )
        self.require_equal(folder.name, "analyst")
        return results.values()

    def require_equal(self, *names):
        results = []
        for name in names:
            with duckdb.connect(self.work / f"{name}.duckdb", read_only=True) as connection:
                rows = connection.execute(
                    "SELECT er_tco2e FROM emission_reductions ORDER BY project_id, year"
                )
                results.append([er for (er,) in rows.fetchall()])
        require_close(*results)

    def large(self):
        floor, ours, analyst = self.with_peers(self.registry)
        verdict("time over the floor's", ours.seconds / floor.seconds, at_most=6)
        verdict("GiB", ours.peak_gib, at_most=4)
        verdict("speed over the analyst's", analyst.seconds / ours.seconds, at_least=1.5)
        again = [COMMAND, "run", self.registry, "--db", self.work / "large.duckdb", "--json"]
        self.race({"next night": lambda: measure(again)})

    def periods(self):
        folder = self.generated("periods", LARGE_PLANTS)
        self.varied("issued", self.work / "issued", folder)
        without, cut, _ = self.race(
            {
                "without": self.ours(self.registry),
                "periods": self.ours(folder),
                "sealing": self.ours(self.work / "issued"),
            }
        ).values()
        verdict("time over that without periods", cut.seconds / without.seconds, at_most=2)
        verdict("GiB", cut.peak_gib, at_most=2)

    def mistakes(self):
        print(measure([sys.executable, HERE / "mistakes.py"]).output, end="")

    def small(self):
        floor, ours, analyst = self.with_peers(
            self.generated("small", SMALL_FILE_PLANTS, "--layout", "folders", "--no-periods")
        )
        verdict("time over the floor's", ours.seconds / floor.seconds, at_most=0.75)
        verdict("speed over the analyst's", analyst.seconds / ours.seconds, at_least=5)

    def workbooks(self):
        added = [self.added_by_workbooks(WORKBOOK_PLANTS * times) for times in (1, 10)]
        verdict("ten times as many, added time over the first", added[1] / added[0], at_most=12)

    def added_by_workbooks(self, plants):
        plain, books = (
            self.generated(f"csv{plants}", plants, "--no-periods"),
            self.work / f"books{plants}",
        )
        print(self.varied("workbooks", books, plain).output, end="")
        bare, on_csv, on_books = self.race(
            {
                "calamine": lambda: measure([sys.executable, HERE / "bare_workbooks.py", books]),
                "CSV": self.ours(plain),
                "workbooks": self.ours(books),
            }
        ).values()
        self.require_equal(plain.name, books.name)
        added = on_books.seconds - on_csv.seconds
        verdict("added time over calamine's", added / bare.seconds, at_most=3)
        return added

    def reports(self):
        archive = self.work / "release.tar"
        subprocess.run(
            ["git", "archive", "-o", archive, RELEASE_0_1_0], cwd=HERE.parent, check=True
        )
        with tarfile.open(archive) as files:
            files.extractall(self.work / "release", filter="data")
        old = ["env", f"PYTHONPATH={self.work / 'release' / 'pipeline'}", COMMAND]
        folder = self.work / "reported"  # as the release generates it, so that both can read it
        measure([*old, "generate", folder, "--plants", str(REPORTED_PLANTS)])

        def reporting(name, command):
            measure([*command, "run", folder, "--db", db := self.fresh_db(name)])
            return lambda: measure(
                [*command, "report", "--db", db, "--out", tempfile.mkdtemp(dir=self.work)]
            )

        release, ours = self.race(
            {"0.1.0": reporting("release", old), "biofuel-mrv": reporting("reported", [COMMAND])}
        ).values()
        self.require_equal("release", "reported")
        verdict("speed over the release's", release.seconds / ours.seconds, at_least=3)

    def allocation(self):
        sample, answer = self.work / "processes.json", self.work / "factors.json"
        ours = json.loads(self.varied("processes", sample).output)
        measure([self.peers, HERE / "brightway.py", sample, answer])
        theirs = json.loads(answer.read_text())
        require_close(ours["factors"], theirs["factors"])
        our_rate, their_rate = (
            ours["count"] / ours["seconds"],
            len(theirs["factors"]) / theirs["seconds"],
        )
        print(
            f"  {our_rate:,.0f} a second, of {ours['count']:,} processes; the peer {their_rate:.1f}"
        )
        verdict("speed over multifunctional's", our_rate / their_rate, at_least=1000)

    def tenfold(self):
        folder = self.generated("tenfold", 10 * LARGE_PLANTS, "--no-periods")
        one, ten = self.race(
            {"large": self.ours(self.registry), "tenfold": self.ours(folder)}
        ).values()
        shutil.rmtree(folder)
        verdict("time over the large portfolio's", ten.seconds / one.seconds, at_most=12)
        verdict("GiB", ten.peak_gib, at_most=4)

    def messy(self):
        for name in ("faulty", "locale"):
            self.varied(name, self.work / name)
        clean, faulty, locale = self.race(
            {
                "clean": self.ours(self.registry),
                "faulty": self.ours(self.work / "faulty", 3),
                "locale": self.ours(self.work / "locale"),
            }
        ).values()
        self.require_equal("large", "locale")
        verdict("1% faulty, time over clean", faulty.seconds / clean.seconds, at_most=2)
        verdict("decimal commas, time over clean", locale.seconds / clean.seconds, at_most=2)

    def startup(self):
        helped, example = self.race(
            {
                "--help": lambda: measure([COMMAND, "--help"]),
                "example": self.ours(HERE.parent / "data" / "example"),
            }
        ).values()
        verdict("--help, seconds", helped.seconds, at_most=0.3)
        verdict("the example, seconds", example.seconds, at_most=3)

    def varied(self, how, target, source=None):
        return measure([sys.executable, HERE / "inputs.py", how, source or self.registry, target])


def require_close(ours, theirs):
    if not all(
        math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-6) for a, b in zip(ours, theirs, strict=True)
    ):
        raise SystemExit("The results differ.")
    print(f"  all {len(ours):,} results are equal")


def verdict(what, figure, at_least=0, at_most=math.inf):
    target = f"at least {at_least:,}" if at_least else f"at most {at_most}"
    outcome = "met" if at_least <= figure <= at_most else "MISSED"
    print(f"  {what}: {figure:,.2f} ({target}: {outcome})")


def main():
    cases = [
        "startup",
        "large",
        "periods",
        "mistakes",
        "small",
        "workbooks",
        "reports",
        "allocation",
        "messy",
        "tenfold",
    ]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("cases", nargs="*", help=f"any of {', '.join(cases)}; default: all")
    parser.add_argument("--peers", required=True, help="a Python with benchmarks/requirements.txt")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(cases):
        parser.error(f"unknown cases: {', '.join(unknown)}")
    with tempfile.TemporaryDirectory() as work:
        bench = Bench(Path(work), arguments.peers, arguments.repeats)
        for case in arguments.cases or cases:
            print(f"\n{case}", flush=True)
            getattr(bench, case)()


if __name__ == "__main__":
    main()
