"""Measures the nightly run beside release 0.2.0 and peers. docs/performance.md has the method."""

import argparse
import compileall
import json
import math
import shutil
import sys
import tempfile
from functools import cached_property
from pathlib import Path

import duckdb

from measure import measure, side_by_side
from releases import RELEASE_0_2_0, prefix_for

HERE = Path(__file__).parent
COMMAND = Path(sys.executable).with_name("biofuel-mrv")
USUAL_PLANTS = 200
LARGE_PLANTS = 11_000
SMALL_FILE_PLANTS = 1_770
WORKBOOK_PLANTS = 400
REPORTED_PLANTS = 1_100  # which make 1,000 projects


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

    @cached_property
    def release_command(self):
        return [*prefix_for(RELEASE_0_2_0, self.work), COMMAND]

    def beside_release(self, folder):
        """Returns our measurement and the release's, once their results are seen to be equal."""
        ours, release = self.race(
            {
                "biofuel-mrv": self.ours(folder),
                "0.2.0": lambda: measure(
                    [*self.release_command, "run", folder, "--db", self.fresh_db("old"), "--json"]
                ),
            }
        ).values()
        self.require_equal(folder.name, "old")
        return ours, release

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
        floor, ours, analyst = self.race(
            {
                "floor": lambda: measure([sys.executable, HERE / "floor.py", folder]),
                "biofuel-mrv": self.ours(folder),
                "analyst": lambda: measure(
                    [self.peers, HERE / "analyst.py", folder, self.fresh_db("analyst")]
                ),
            }
        ).values()
        self.require_equal(folder.name, "analyst")
        show("time over the floor's", ours.seconds / floor.seconds)
        show("time over the analyst's", ours.seconds / analyst.seconds)

    def require_equal(self, *names):
        results = []
        for name in names:
            with duckdb.connect(self.work / f"{name}.duckdb", read_only=True) as connection:
                rows = connection.execute(
                    "SELECT er_tco2e FROM emission_reductions ORDER BY project_id, year"
                )
                results.append([er for (er,) in rows.fetchall()])
        require_close(*results)

    def usual(self):
        folder = self.generated("usual", USUAL_PLANTS, "--layout", "folders")
        ours, release = self.beside_release(folder)
        show("time over the release's", ours.seconds / release.seconds, at_most=1)

    def large(self):
        ours, release = self.beside_release(self.registry)
        show("time over the release's", ours.seconds / release.seconds, at_most=1.5)
        show("GiB", ours.peak_gib, at_most=4)

    def next_night(self):
        self.ours(self.registry)()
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
        show("time over that without periods", cut.seconds / without.seconds)

    def mistakes(self):
        for script in ("mistakes.py", "register_mistakes.py", "real_series.py"):
            print(measure([sys.executable, HERE / script]).output, end="")

    def peers_large(self):
        self.with_peers(self.registry)

    def peers_small_files(self):
        self.with_peers(
            self.generated("small", SMALL_FILE_PLANTS, "--layout", "folders", "--no-periods")
        )

    def workbooks(self):
        added = [self.added_by_workbooks(WORKBOOK_PLANTS * times) for times in (1, 10)]
        show("ten times as many, added time over the first", added[1] / added[0])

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
        show("added time over calamine's", added / bare.seconds, at_most=3)
        return added

    def reports(self):
        folder = self.generated("reported", REPORTED_PLANTS, "--no-periods")

        def reporting(name, command):
            measure([*command, "run", folder, "--db", db := self.fresh_db(name)])
            return lambda: measure(
                [*command, "report", "--db", db, "--out", tempfile.mkdtemp(dir=self.work)]
            )

        ours, release = self.race(
            {
                "biofuel-mrv": reporting("reported", [COMMAND]),
                "0.2.0": reporting("release", self.release_command),
            }
        ).values()
        self.require_equal("release", "reported")
        show("time over the release's", ours.seconds / release.seconds, at_most=2)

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
        show("speed over multifunctional's", our_rate / their_rate)

    def tenfold(self):
        folder = self.generated("tenfold", 10 * LARGE_PLANTS, "--no-periods")
        one, ten = self.race(
            {"large": self.ours(self.registry), "tenfold": self.ours(folder)}
        ).values()
        shutil.rmtree(folder)
        show("time over the large portfolio's", ten.seconds / one.seconds, at_most=12)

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
        show("1% faulty, time over clean", faulty.seconds / clean.seconds)
        show("decimal commas, time over clean", locale.seconds / clean.seconds)

    def one_sender(self):
        def checking(name, plants):
            folder = self.generated(name, plants, "--layout", "folders")
            return lambda: measure([COMMAND, "check", folder, "--project", "PRJ-000001"])

        among, alone = self.race(
            {"among 2,000": checking("senders", 2000), "alone": checking("alone", 1)}
        ).values()
        show("time over that alone", among.seconds / alone.seconds, at_most=1.5)
        self.ours(self.work / "senders")()
        status, usage = self.race(
            {
                "status": lambda: measure(
                    [COMMAND, "status", "--db", self.work / "senders.duckdb"]
                ),
                "--help": lambda: measure([COMMAND, "--help"]),
            }
        ).values()
        show("seconds more than --help", status.seconds - usage.seconds, at_most=1)

    def startup(self):
        self.race(
            {
                "--help": lambda: measure([COMMAND, "--help"]),
                "example": self.ours(HERE.parent / "data" / "example"),
            }
        )

    def varied(self, how, target, source=None):
        return measure([sys.executable, HERE / "inputs.py", how, source or self.registry, target])


def require_close(ours, theirs):
    if not all(
        math.isclose(a, b, rel_tol=1e-9, abs_tol=1e-6) for a, b in zip(ours, theirs, strict=True)
    ):
        raise SystemExit("The results differ.")
    print(f"  all {len(ours):,} results are equal")


def show(what, figure, at_most=None):
    """Prints a figure, and whether it is within its limit, if it has one."""
    line = f"  {what}: {figure:,.2f}"
    if at_most is not None:
        line += f" (at most {at_most}: {'met' if figure <= at_most else 'MISSED'})"
    print(line, flush=True)


def main():
    with_limits = ["usual", "large", "tenfold", "reports"]
    others = ["startup", "next_night", "periods", "messy", "workbooks", "mistakes", "one_sender"]
    cases = [*with_limits, *others, "peers_large", "peers_small_files", "allocation"]
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "cases", nargs="*", help=f"any of {', '.join(cases)}; default: the first four"
    )
    parser.add_argument("--peers", required=True, help="a Python with benchmarks/requirements.txt")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    if unknown := set(arguments.cases) - set(cases):
        parser.error(f"unknown cases: {', '.join(unknown)}")
    compileall.compile_dir(HERE.parent / "pipeline", quiet=1)  # as an installation does
    with tempfile.TemporaryDirectory() as work:
        bench = Bench(Path(work), arguments.peers, arguments.repeats)
        for case in arguments.cases or with_limits:
            print(f"\n{case}", flush=True)
            getattr(bench, case)()


if __name__ == "__main__":
    main()
