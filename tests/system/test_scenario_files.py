"""Whom and when the rows of a scenario hit, as users and other tools write them."""

import resource
import zipfile
from pathlib import Path

import pandas as pd
import pytest
from conftest import cli, refusal, sets

NUMBERED = (
    '[network]\nkind = "edges"\nfile = "edges.csv"\nfirms_file = "firms.csv"\n[model]\nspeed = 0.3\nepsilon = 10\n'
    'cover = 5\n[start]\nsize = 0\n[run]\nsteps = 30\n[record]\nseries = ["limit"]\nformat = "csv"\n'
    '[scenario]\nfile = "rows.csv"\n'
)


@pytest.fixture(autouse=True)
def numbered(in_scratch_folder):
    """Firms 1 to 12, in sectors 10, 20 and 30 of four each, and in regions 1 and 2 by turns."""
    links = [f"{firm + 1},{(firm + gap) % 12 + 1}" for firm in range(12) for gap in (1, 2, 5)]
    Path("edges.csv").write_text("\n".join(["supplier,buyer", *links]))
    firms = [f"{firm + 1},{10 * (firm // 4 + 1)},{firm % 2 + 1}" for firm in range(12)]
    Path("firms.csv").write_text("\n".join(["firm,sector,region", *firms]))
    Path("e.toml").write_text(NUMBERED)


def capped(rows, *settings):
    """The firms that were at their capacity, and the first and last step of that."""
    Path("rows.csv").write_text(rows)
    cli("run", "e.toml", "-o", "out", "--overwrite", *sets(*settings))
    series = pd.read_csv("out/series.csv").query("limit == -1")
    return sorted(set(series.firm)), series.step.min(), series.step.max()


@pytest.mark.parametrize(
    ("header", "names", "firms"),
    [
        ("sector", "10", [1, 2, 3, 4]),
        ("firm", "10", [10]),
        ("region", "2", [2, 4, 6, 8, 10, 12]),
        ("sector,region", "10,2", [2, 4]),
        ("firm", "20", [5, 6, 7, 8]),
    ],
)
def test_a_name_is_of_the_kind_that_its_column_says(header, names, firms):
    assert capped(f"{header},key,size,start,duration\n{names},capacity,-0.5,5,3\n") == (firms, 5, 7)


def test_a_firm_is_never_taken_for_a_sector():
    Path("rows.csv").write_text("sector,size\n3,-0.5\n")
    message = refusal("run", "e.toml", "-o", "out")
    assert "rows.csv" in message and "sector" in message and not Path("out").exists()


def test_other_tools_columns_and_sizes_can_be_named():
    rows = "Industry,Kraj,Drop,From,To\n30,1,50,2024-03-05,2024-03-07\n"
    meanings = 'scenario.columns=["sector=Industry", "region=Kraj", "size=Drop", "start=From", "end=To"]'
    settings = [meanings, "scenario.key=capacity", "scenario.sizes=percent_loss", "calendar.first_date=2024-03-01"]
    assert capped(rows, *settings) == ([9, 11], 5, 7)
    Path("firms.csv").write_text(Path("firms.csv").read_text().replace("firm,sector,region", "id,nace,nuts"))
    assert capped(rows, *settings, 'network.firms_columns=["firm=id", "sector=nace", "region=nuts"]')[0] == [9, 11]


@pytest.mark.parametrize(
    ("start", "end", "calendar", "steps"),
    [
        ("2024-02-28", "2024-03-01", ["calendar.first_date=2024-02-25"], (4, 6)),
        ("13/03/2024", "01/04/2024", ["calendar.first_date=2024-03-10"], (4, 23)),
        ("2024-03", "2024-Q2", ["calendar.first_date=2024-01-01", "calendar.step=month"], (3, 6)),
        ("2024-01-15", "2024-01-28", ["calendar.first_date=2024-01-01", "calendar.step=week"], (3, 4)),
    ],
)
def test_dates_become_steps(start, end, calendar, steps):
    assert capped(f"firm,key,size,start,end\n1,capacity,-0.5,{start},{end}\n", *calendar)[1:] == steps


@pytest.mark.parametrize(
    ("date", "settings", "part"),
    [
        ("2024-03-05", [], "calendar.first_date"),
        ("2024-02-30", ["calendar.first_date=2024-01-01"], "2024-02-30"),
        ("03/04/2024", ["calendar.first_date=2024-01-01"], "03/04/2024"),
        ("2023-03-05", ["calendar.first_date=2024-01-01"], "2024-01-01"),
    ],
)
def test_a_date_that_cannot_be_placed_is_refused(date, settings, part):
    Path("rows.csv").write_text(f"firm,size,start\n1,-0.5,{date}\n")
    message = refusal("run", "e.toml", "-o", "out", *sets(*settings))
    assert "rows.csv" in message and part in message


def test_a_calendar_ends_with_the_year_9999():
    Path("rows.csv").write_text("firm,size\n1,-0.5\n")
    settings = sets("calendar.first_date=2024-01-01", "calendar.step=year", "run.steps=9000")
    assert "year 9999" in refusal("run", "e.toml", "-o", "out", *settings)


def test_the_scenario_is_found_among_other_sheets():
    with zipfile.ZipFile("rows.zip", "w") as archive:
        archive.writestr("notes.txt", "My scenario\nmade up\n")
        archive.writestr("mild.csv", "firm,key,size,duration\n3,capacity,-0.5,5\n")
    assert capped("", "scenario.file=rows.zip")[0] == [3]
    with zipfile.ZipFile("rows.zip", "a") as archive:
        archive.writestr("severe.csv", "firm,key,size,duration\n7,capacity,-0.9,5\n")
    assert "scenario.sheet" in refusal("run", "e.toml", "-o", "other", *sets("scenario.file=rows.zip"))
    assert capped("", "scenario.file=rows.zip", "scenario.sheet=severe.csv")[0] == [7]


def run_in_a_gigabyte(firms, sector_of, rows, steps):
    Path("firms.csv").write_text("\n".join(["firm,sector", *(f"f{k + 1:02},{sector_of(k)}" for k in range(firms))]))
    Path("rows.csv").write_text("\n".join(["firm,key,size,start,duration", *rows]))
    Path("e.toml").write_text(
        f'[network]\nfirms = {firms}\ndegree = 3\nfirms_file = "firms.csv"\n[model]\nspeed = 0.3\nepsilon = 10\n'
        f'cover = 5\n[run]\nsteps = {steps}\n[scenario]\nfile = "rows.csv"\n'
    )
    limit = lambda: resource.setrlimit(resource.RLIMIT_DATA, (1 << 30, 1 << 30))  # noqa: E731
    cli("run", "e.toml", "-o", "out", "--overwrite", "--threads=1", "--backend=cpu", preexec_fn=limit)
    return pd.read_csv("out/members.csv").iloc[0]


def test_a_scenarios_size_is_that_of_its_rows():
    rows = [f"Industry,capacity,-0.01,{day},1" for day in range(1, 100_001)]
    assert run_in_a_gigabyte(1000, lambda _: "Industry", rows, 200).direct_loss == pytest.approx(2)


def test_rows_by_sector_are_those_by_firm():
    by_sector = [f"Sector {k},z,-0.01,1,1" for k in range(4000)]
    by_firm = [f"f{k + 1:02},z,-0.01,1,1" for k in range(8000)]
    first, second = (run_in_a_gigabyte(8000, lambda k: f"Sector {k // 2}", rows, 10) for rows in (by_sector, by_firm))
    pd.testing.assert_series_equal(first, second)
    assert first.direct_loss == pytest.approx(0.01)
