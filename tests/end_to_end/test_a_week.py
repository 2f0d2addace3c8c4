"""An operator's week, through the command line alone. No sender's file is ever edited."""

import json
import re
from pathlib import Path

from base_case import A, BaseCase


def test_from_a_faulty_upload_to_an_issued_period(cli, tmp_path, db):
    base = BaseCase(tmp_path / "in", years=(2022,))
    right_power = base.read("electricity").splitlines()
    base.change("electricity", lambda text: text.replace("2022-02,12.6", "2022-02,12.6 kWh"))
    folder = base.scale("wastewater", "volume_m3", 0.6, ",2022").write()
    sent = {path: path.read_bytes() for path in (folder / A).iterdir()}
    deciding = ("--db", db, "--input", folder, "--reviewer", "R1")

    def night():
        return cli("run", folder, "--db", db)[0]

    def status():
        return json.loads(cli("status", "--db", db, "--json")[1])

    def senders_page():
        _, out, _ = cli(
            "report", "--db", db, "--out", tmp_path / "out", "--project", "A", "--for-sender"
        )
        return Path(re.search(r"Wrote (.*html)", out)[1]).read_text("utf-8")

    # Monday: a faulty upload, which the status leads to.
    assert (night(), status()["held"]["project_id"]) == (3, "A")
    assert "--project=A --for-sender" in cli("status", "--db", db)[1]
    assert f"{A}/electricity.csv, line 3" in senders_page()

    # Tuesday: the correction is checked as it arrives, but the night fails.
    (folder / A / "february.csv").write_text(f"{right_power[0]}\n{right_power[2]}\n")
    assert cli("check", folder, "--project", "A")[0] == 3
    (folder / A / "corrections.csv").write_text(
        "file,replaces,reason\nfebruary.csv,electricity.csv,No kWh\n"
    )
    assert cli("check", folder, "--project", "A")[0] == 0
    unmounted = folder.rename(tmp_path / "unmounted")
    assert (night(), status()["exit_status"], status()["last_run"]["run_id"]) == (1, 1, 1)
    unmounted.rename(folder)

    # Wednesday: the year has figures again, and the review has a question.
    assert (night(), status()["last_failure"], status()["new"]["review_items"]) == (0, None, 1)
    assert "february.csv" in cli("diff", "--db", db)[1]
    _, out, _ = cli(
        "review", "--check", "wastewater", "--ask", "Was the lagoon bypassed?", *deciding
    )
    assert "Wastewater per t made" in out
    assert "Waiting for the sender" in cli("review", "--db", db, "--input", folder)[1]

    # Thursday: the question is on the sender's page, and its answer is accepted.
    assert (night(), status()["review"]["waiting_for_sender"], status()["ready"]["periods"]) == (
        0,
        1,
        0,
    )
    assert "Was the lagoon bypassed?" in senders_page()
    assert (
        cli("review", "--project", "A", "--accept", "--reason", "A log shows it", *deciding)[0] == 0
    )
    assert cli("review", "--db", db, "--input", folder)[1].startswith("0 items")
    assert (
        "nothing is recorded"
        in cli("review", "--project", "A", "--reject", "--reason", "?", *deciding)[1]
    )

    # Friday: the period is ready, and its pack shows the correction, the question and the answer.
    assert (night(), status()["new"]["ready_periods"]) == (0, 1)
    _, out, _ = cli(
        "report", "--db", db, "--out", tmp_path / "out", "--project", "A", "--period", "2022-01-01"
    )
    pack = Path(re.search(r"Wrote (.*html)", out)[1]).read_text("utf-8")
    assert all(text in pack for text in ("grid_mwh=12.6 kWh", "lagoon bypassed?", "A log shows it"))

    # Saturday: the operator enters its issuance.
    issued = f"A,2022-01-01,2022-12-31,{status()['ready']['tco2e']},2026-12-01\n"
    (folder / "monitoring_periods.csv").write_text(
        f"project_id,period_start,period_end,issued_tco2e,issued_on\n{issued}"
    )
    assert (night(), status()["ready"]["periods"], status()["over_issued"]["tco2e"]) == (0, 0, 0)
    assert cli("sql", "SELECT count(*) FROM sealed_periods", "--db", db, "--format", "csv")[
        1
    ].endswith("\n1\n")
    assert {path: path.read_bytes() for path in sent} == sent
