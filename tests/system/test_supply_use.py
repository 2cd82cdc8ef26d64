"""Supply and use tables, against the textbook's formula."""

import shutil

import numpy as np
import openpyxl
import pytest
from conftest import cli, cli_json, offered, refusal
from small_table import write

INDUSTRIES = ["Farming", "Making", "Building", "Serving"]
PRODUCTS = ["Grain", "Meat", "Tools", "Oil", "Houses", "Advice"]
SUPPLY = np.array(
    [[900, 40, 0, 10], [700, 90, 0, 0], [30, 5200, 60, 110], [0, 0, 0, 0], [0, 70, 2900, 50], [20, 300, 140, 6100]]
)
IMPORTS = np.array([200, 50, 1900, 800, 0, 300])
USE = np.array(
    [
        [210, 420, 5, 60],
        [15, 330, 0, 140],
        [260, 1700, 950, 620],
        [70, 380, 90, 160],
        [25, 60, 410, 280],
        [130, 710, 330, 1500],
    ]
)
OUTPUT = SUPPLY.sum(axis=0)
MADE = SUPPLY.sum(axis=1)
FLOWS = (SUPPLY[MADE > 0] / MADE[MADE > 0, None]).T @ USE[MADE > 0]


def labelled(rows, columns, numbers):
    return [["", *columns], *([name, *map(float, row)] for name, row in zip(rows, numbers, strict=True))]


def supply(scale=1):
    numbers = np.column_stack([SUPPLY, MADE, IMPORTS, MADE + IMPORTS])
    return labelled(
        [*PRODUCTS, "Σ"], [*INDUSTRIES, "Σ", "Abroad", "All"], scale * np.vstack([numbers, numbers.sum(axis=0)])
    )


def use(scale=1):
    numbers = np.column_stack([USE, USE.sum(axis=1), MADE + IMPORTS - USE.sum(axis=1), MADE + IMPORTS])
    below = [[*line, line.sum(), 0, 0] for line in (OUTPUT - USE.sum(axis=0), OUTPUT)]
    return labelled(
        [*PRODUCTS, "Σ", "Pay", "Made"],
        [*INDUSTRIES, "Σ", "Homes", "All"],
        scale * np.vstack([numbers, numbers.sum(axis=0), below]),
    )


def save(rows, name):
    return shutil.move(write(rows), name)


def assert_converted(*words):
    report = cli_json("inspect", *words)
    assert report["names"] == INDUSTRIES
    assert report["spectral_radius"] == pytest.approx(max(abs(np.linalg.eigvals(FLOWS / OUTPUT))), abs=1e-12)
    assert report["calibrated"]["final_demand"] == pytest.approx(OUTPUT.sum() - FLOWS.sum())
    return report


@pytest.mark.parametrize("is_make", [False, True])
def test_two_files(is_make):
    rows = [list(line) for line in zip(*supply(), strict=True)] if is_make else supply()
    report = assert_converted(save(use(), "use.csv"), "--supply-file", save(rows, "supply.csv"), "--write", "e.toml")
    assert {"line": 'line 5 ("Oil")', "as": "not made here"} in report["left_out"]
    assert report["warnings"] == []
    cli("run", "e.toml", "-o", "out", "--set", "run.steps=5")
    shutil.move("supply.csv", "gone.csv")
    assert cli_json("equilibrium", "out/experiment.toml")["price"] == pytest.approx(np.ones(4))


def test_a_pair_in_one_sheet_is_found():
    assert_converted(write([["Supply"], *supply(), [], ["Use"], *use()]))


def test_an_industry_may_be_spelt_in_two_ways():
    rows = supply()
    rows[0][2] = "Manufacture"
    assert_converted(write([*rows, [], *use()]))


def test_each_year_pairs_with_its_own():
    book = openpyxl.Workbook()
    for name, rows in {"a": supply(), "b": supply(1.1), "c": use(1.1), "d": use()}.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save("book.xlsx")
    commands = offered("inspect", "book.xlsx")
    assert [command[1:] for command in commands] == [["--sheet", u, "--supply-sheet", s] for u, s in ("da", "cb")]
    assert_converted(*commands[0])
    assert "fails its accounts" in cli("inspect", "book.xlsx", "--sheet", "d", "--supply-sheet", "b").stderr


def test_long_tables():
    def long(rows):
        cells = [
            [row[0], name, value] for row in rows[1:] for name, value in zip(rows[0][1:], row[1:], strict=True) if value
        ]
        return [["what", "who", "n"], *cells]

    columns = ["--supplier-column", "what", "--buyer-column", "who"]
    assert_converted(save(long(use()), "use.csv"), "--supply-file", save(long(supply()), "supply.csv"), *columns)


def test_the_wrong_way_round_is_refused():
    assert "given first" in refusal("inspect", save(supply(), "supply.csv"), "--supply-file", save(use(), "use.csv"))
