"""A corrected file takes the place of an earlier one's rows, and a faulty correction drops none."""

import pytest

from senders import MONTHS, YEAR_ER, Senders, monthly, years

HEADER = "file,replaces,reason,is_whole_file\n"
POWER = "plant_id,period,grid_mwh\n"
MARCH = f"{POWER}A-mill,2024-03,10\n"


@pytest.fixture
def senders(tmp_path):
    """A's power for March 2024 is not a number."""
    senders = Senders(tmp_path, "A", "B")
    return senders.change(
        "A", "electricity", lambda text: text.replace("2024-03,10", "2024-03,ten")
    )


def corrections(senders, *lines):
    return senders.send("A", "corrections.csv", HEADER + "".join(f"{x}\n" for x in lines))


def errors_of(computed):
    return sorted((row["code"], row["file"].split("/")[-1], row["line"]) for row in computed.errors)


def test_a_row_takes_the_place_of_a_faulty_one_which_is_kept(senders):
    computed = corrections(
        senders.send("A", "new.csv", MARCH), "new.csv,electricity.csv,Typo,"
    ).compute()
    assert (computed.errors, computed.er["A", 2024]) == ([], pytest.approx(YEAR_ER))
    replaced = computed.one("replaced_records")
    assert [replaced[name] for name in ("project_id", "file", "line", "replaced_by", "reason")] == [
        *("A", "project_id=A/electricity.csv", 16, "project_id=A/new.csv", "Typo")
    ]
    assert replaced["cells"] == "plant_id=A-mill; period=2024-03; grid_mwh=ten"
    counts = computed.one("files", file="project_id=A/electricity.csv")
    assert (counts["rows_accepted"], counts["rows_left_out"]) == (23, 1)


def test_a_key_matches_although_one_file_spells_out_its_default(senders):
    senders.send(
        "A", "new.csv", "plant_id,period,process,grid_mwh\nA-mill,2024M03,biofuel_plant,10\n"
    )
    assert corrections(senders, "new.csv,electricity.csv,Typo,").compute().errors == []


def test_a_chain_reaches_the_rows_that_its_middle_file_lacks(senders):
    senders.send("A", "2.csv", f"{POWER}A-mill,2024-03,20\n")
    senders.send("A", "late/3.csv", f"{POWER}A-mill,2024-03,30\nA-mill,2024-04,50\n")
    computed = corrections(
        senders, "late\\3.csv,2.csv,Again,", "2.csv,electricity.csv,Typo,"
    ).compute()
    assert (computed.errors, computed.er["A", 2024]) == ([], pytest.approx(YEAR_ER - 60 * 0.9))
    assert computed.table("replaced_records").height == 3


@pytest.mark.parametrize("old", [b"\0\1\2" * 50, b"plant_id,period,grid_mhw\nA-mill,2024,5\n"])
def test_a_whole_file_goes_even_if_it_cannot_be_read(senders, old):
    senders.send("A", "electricity.csv", old).send(
        "A", "new.csv", monthly("A", "electricity", MONTHS)
    )
    computed = corrections(senders, "new.csv,electricity.csv,Damaged,yes").compute(is_reviewed=True)
    assert (computed.errors, computed.er["A", 2024]) == ([], pytest.approx(YEAR_ER))
    assert (computed.rows("files", kind="unread"), computed.table("replaced_records").height) == (
        [],
        1,
    )
    asked = computed.rows("review_queue", check_name="unread_file_replaced")
    assert [(item["project_id"], item["year"]) for item in asked] == [("A", None)] * (b"\0" in old)


def test_replaced_rows_are_still_a_sign_that_their_table_is_owed(senders):
    senders.change("A", "electricity", lambda text: text.replace("ten", "10"))
    senders.send("A", "new.csv", monthly("B", "wastewater", ["2020-01"]).replace("B-mill", "A-2"))
    senders.change("A", "plants", lambda text: text + "A-2,A\n")
    computed = corrections(senders, "new.csv,wastewater.csv,Gone,yes").compute()
    assert (
        computed.rows("owed", plant_id="A-mill", table_name="wastewater")[0]["period_start"].year
        == 2023
    )


FAULTY = {
    "There is no file": ["neu.csv,electricity.csv,Typo,"],
    "outside the folder": ["new.csv,../project_id=B/electricity.csv,Theirs,yes"],
    "outside the folder project_id=A/": ["new.csv,../grids.csv,The list,yes"],
    "circle": ["new.csv,electricity.csv,Typo,", "electricity.csv,new.csv,Back,"],
    "would replace itself": ["new.csv,new.csv,Typo,yes"],
    "different tables": ["new.csv,fuels.csv,Typo,yes"],
    "byte for byte": ["copy.csv,new.csv,Typo,yes"],
    "holds no records": ["new.csv,corrections.csv,Typo,yes"],
    "has an error": ["new.csv,electricity.csv,,"],
}


@pytest.mark.parametrize("problem", FAULTY)
def test_a_faulty_correction_holds_its_sender_and_drops_no_row(senders, problem):
    senders.send("A", "new.csv", MARCH)
    if "byte" in problem:
        senders.send("A", "copy.csv", MARCH)
    computed = corrections(senders, *FAULTY[problem]).compute()
    faults = computed.rows("findings", code="bad_correction")
    assert [problem in row["message"] for row in faults] == [True] * len(FAULTY[problem])
    assert (computed.held, computed.rows("replaced_records")) == (years("A"), [])


def test_the_operators_faulty_correction_holds_only_the_projects_of_its_files(senders):
    senders.change("A", "electricity", lambda text: text.replace("ten", "10"))
    lines = "new.csv,project_id=B/fuels.csv,Typo,\nnew.csv,old.csv,Typo,\n"
    computed = senders.file("corrections.csv", HEADER + lines).compute()
    assert [code for code, *_ in errors_of(computed)] == ["bad_correction", "unused_correction"]
    assert computed.held == years("B")


def test_a_row_that_matches_no_key_would_count_twice(senders):
    senders.send(
        "A",
        "new.csv",
        "plant_id,period,grid_mwh,record_id\nA-mill,2024-03,10,\nA-mill,2023-04,9,b\n",
    )
    computed = corrections(senders, "new.csv,electricity.csv,Typo,").compute()
    assert (errors_of(computed), computed.held) == (
        [("correction_unmatched", "new.csv", 3)],
        {("A", 2023)},
    )


def test_the_error_for_a_key_in_two_files_prints_a_line_that_works(senders):
    senders.send("A", "march, again.csv", MARCH)
    [message] = {
        x["message"].split("corrections.csv: ")[1]
        for x in senders.compute().rows("findings", code="duplicate_key")
    }
    _, in_folder, _, at_top, _ = message.split("`")
    for path, line in (("project_id=A/corrections.csv", in_folder), ("corrections.csv", at_top)):
        assert senders.file(path, f"file,replaces,reason\n{line}\n").compute().errors == []
        del senders.files[path]


@pytest.mark.parametrize("above", ["plant_type=mill", "project_group=north", "region"])
def test_a_sender_reaches_no_further_under_a_folder_with_a_like_name(senders, above):
    senders.send("A", "new.csv", MARCH)
    corrections(senders, "new.csv,../project_id=B/electricity.csv,Theirs,yes")
    senders.files = {f"{above}/{path}": content for path, content in senders.files.items()}
    computed = senders.compute()
    assert computed.rows("replaced_records") == []
    assert computed.er["B", 2024] == pytest.approx(YEAR_ER)
    [error] = computed.rows("findings", code="bad_correction")
    assert f"outside the folder {above}/project_id=A/" in error["message"]
