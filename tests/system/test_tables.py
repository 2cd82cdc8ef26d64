"""Publishers' layouts with made-up numbers, and the real files where they are at hand."""

import json
from pathlib import Path

import networkx
import numpy as np
import openpyxl
import pandas as pd
import pytest
import scipy.io
import scipy.sparse
import xlwt
from conftest import ROOT, cli, cli_json, refusal, sets
from published import PUBLISHED, TABLES, needs_tables
from small_table import ADDED, CODES, FLOWS, NAMES, OUTPUT, assert_read, layout, square, write


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"encoding": "utf-8-sig", "ending": "\r\n"},
        {"encoding": "utf-16", "delimiter": "\t"},
        {"encoding": "cp1252", "delimiter": ";", "number": lambda x: f"{x:,}".replace(",", "\xa0")},
        {"delimiter": ";", "number": lambda x: f"{x:,.1f}".translate(str.maketrans(",.", ".,"))},
        {"number": lambda x: f"{x:,.1f}"},
        *({"number": lambda x, sign=sign: str(x) if x else sign} for sign in ("---", "..", ":", "-", "")),
    ],
)
def test_every_way_of_saving_reads_the_same(options):
    assert_read(write([["Table 1: flows"], [], *layout(), [], ["Source: made up"]], **options))


@pytest.mark.parametrize(
    "rows",
    [
        layout(NAMES, CODES),
        layout(NAMES, [f" {name.upper()} " for name in NAMES]),
        layout([f"CPA_{code}" for code in CODES]),
        layout([f"TTL_{code[1:]}" for code in CODES], [f"D{code[1:]}" for code in CODES]),
        layout(list("12345"), list("12345")),
        layout(total="X99"),
        layout(output="Ogółem"),
        [[row[0], *row[5:0:-1], *row[6:]] for row in layout()],
        [[*row[:3], "Z77" if k == 0 else 11 * k, *row[3:]] for k, row in enumerate(layout())],
    ],
)
def test_structure_is_found_from_the_content(rows):
    assert_read(write(rows))


def test_a_subtotal_is_not_a_sector():
    grouping = np.insert(np.eye(5, dtype=int), 0, [1, 1, 0, 0, 0], axis=0)
    codes = ["AB", *CODES]
    rows = [["", *codes], *([c, *row] for c, row in zip(codes, grouping @ FLOWS @ grouping.T, strict=True))]
    assert "as a total" in str(assert_read(write([*rows, ["Output", *grouping @ OUTPUT]]))["warnings"])


def test_what_is_ambiguous_or_wrong_is_refused_with_the_way_out():
    assert "is a total" in refusal("inspect", write(layout(NAMES)), "--block", "B2:G7")
    assert "Leontief inverse" in refusal("inspect", write(square(np.linalg.inv(np.eye(5) - FLOWS / OUTPUT))))
    assert "--output-row" in refusal("inspect", write(square(FLOWS)))
    # With no final demand, nothing shows whether two labels in one place are one sector.
    use = [row[:6] for row in layout(NAMES, ["Agriculture", *NAMES[1:]])]
    assert "--match" in refusal("inspect", write(use))
    assert_read("table", "--match", "position")
    assert "cell D2" in refusal("inspect", write(layout(), lambda x: "c" if x == 9100 else str(x)))


def test_the_accounts_settle_a_second_spelling_and_a_lone_comma():
    assert "one sector" in str(assert_read(write(layout(NAMES, ["Agriculture", *NAMES[1:]])))["warnings"])
    assert '"."' in assert_read(write(layout(), lambda x: f"{x:,}"))["read"]["format"]
    assert '","' in assert_read(write(layout(), lambda x: f"{x:,}".replace(",", "."), ";"))["read"]["format"]


def test_coefficients_and_stacked_years():
    assert assert_read(write(square(FLOWS / OUTPUT)))["read"]["values"] == "coefficients"
    header, *body = layout()
    other = [["2019", row[0], *(2 * value for value in row[1:])] for row in body]
    write([["Year", "Code", *header[1:]], *other, *(["2020", *row] for row in body)])
    assert "Year = 2019, 2020" in refusal("inspect", "table")
    assert_read("table", "--filter", "year=2020", "--write", "economy.toml")
    assert cli_json("equilibrium", "economy.toml")["firm"] == CODES


FAULTS = ROOT / "tests/fixtures/tables"


@pytest.mark.parametrize(
    "case",
    pd.read_csv(FAULTS / "answers.csv", dtype=str).fillna("").to_dict("records"),
    ids=lambda case: case["file"],
)
def test_awkward_files(case):
    refuses = case["firms"] == "refuse"
    done = cli("inspect", case["file"], *case["flags"].split(), "--json", status=2 if refuses else 0, cwd=FAULTS)
    assert case["says"] in done.stderr
    for field in ("firms", "links", "spectral_radius"):
        if case[field] and not refuses:
            assert json.loads(done.stdout)[field] == pytest.approx(float(case[field]), abs=1e-6)


def test_workbooks():
    rows = [[cell if isinstance(cell, str) else int(cell) for cell in row] for row in layout()]
    book = openpyxl.Workbook()
    book.active.append(["Contents"])
    for name in ("2020", "2021"):
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
        book.save(name)
    assert assert_read("2020")["read"]["sheet"] == "2020"
    assert '"2020", "2021"' in refusal("inspect", "2021")
    assert_read("2021", "--sheet", "2021")
    old = xlwt.Workbook()
    sheet = old.add_sheet("flows")
    for i, row in enumerate(rows):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    old.save("old")
    assert_read("old")


def test_matrices_and_graphs():
    weights = FLOWS / OUTPUT
    np.save("plain.npy", np.asfortranarray(weights.astype(">f8")))
    np.save("authors.npy", np.column_stack([ADDED / OUTPUT, weights.T]))
    scipy.io.mmwrite("dense.mtx", weights)
    scipy.io.mmwrite("sparse.mtx", scipy.sparse.coo_matrix(weights))
    networkx.write_graphml(networkx.from_numpy_array(weights, create_using=networkx.DiGraph), "graph.xml")
    Path("empty.toml").touch()
    for file in ("plain.npy", "authors.npy", "dense.mtx", "sparse.mtx", "graph.xml"):
        assert_read(file)
        # Prices depend on the direction of the links, which the spectral radius does not.
        keys = sets("network.kind=edges", f"network.file={file}", "model.z=1", "model.b=1")
        labour = ADDED / OUTPUT if file == "authors.npy" else np.ones(5)
        assert cli_json("equilibrium", "empty.toml", *keys)["price"] == pytest.approx(
            np.linalg.solve(np.eye(5) - weights.T, labour)
        )


def assert_rests_at_one(experiment):
    for q in (0, 0.5, "inf"):
        keys = sets(f"model.q={q}", "model.speed=0.3", "model.sigma=0.69")
        found = cli_json("equilibrium", experiment, *keys)
        assert np.allclose(found["price"] + found["level"], 1, rtol=0, atol=1e-12)
        record = sets("run.steps=1", "start.size=0", 'record.series=["price", "level"]', "record.format=csv")
        cli("run", experiment, "-o", "out", "--overwrite", *keys, *record)
        assert np.allclose(pd.read_csv("out/series.csv")[["price", "level"]], 1, rtol=0, atol=1e-12)


def test_calibration_reports_each_adjustment_and_rests_at_one():
    flows = FLOWS.copy()
    flows[0, 1] = -30
    write([*square(flows), ["Output", 15000, 0, 30000, 7000, 2500]])
    report = cli_json("inspect", "table", "--output-row", 7, "--write", "economy.toml")
    dropped, columns, rows = report["adjustments"]
    assert (dropped["where"], dropped["size"]) == (["B05"], 5350 + 30 + 20 + 900 + 140)
    assert (columns["where"], columns["size"]) == (["G47"], pytest.approx(6110 - 0.99 * 2500))
    assert rows["where"] == ["G47"]
    assert_rests_at_one("economy.toml")


def test_ranking_agrees_with_a_sweep_of_the_firm_that_is_hit():
    table = ROOT / "examples/table.csv"
    sectors = cli_json("rank", table)["sectors"]
    keys = sets("network.kind=table", f"network.file={table}", "model.speed=0.3", "start.size=0", "shock.duration=10")
    Path("hit.toml").write_text('[[shock]]\nsize = -0.1\n[[sweep]]\nkey = "shock.firm"\nvalues = "all"')
    cli("run", "hit.toml", "-o", "all", *keys)
    swept = pd.read_csv("all/members.csv").sort_values("cumulative_loss", ascending=False)
    assert [sector["firm"] for sector in sectors] == list(swept["shock.firm"])
    assert [sector["cumulative_loss"] for sector in sectors] == pytest.approx(list(swept["cumulative_loss"]))
    fragile = next(sector for sector in sectors if sector["critical_shock"])
    for size, returns in ((fragile["survived_shock"], True), (fragile["critical_shock"], False)):
        cli(
            "run",
            "hit.toml",
            "-o",
            "one",
            "--overwrite",
            *keys,
            *sets(f"shock.size={size}", f"sweep.values={fragile['firm']}"),
        )
        assert (pd.read_csv("one/members.csv")["regime"][0] == "competitive") == returns


@needs_tables
@pytest.mark.parametrize(("file", "hints", "sectors", "links", "radius"), TABLES)
def test_published_tables(file, hints, sectors, links, radius):
    if hints:
        assert hints[0] in refusal("inspect", PUBLISHED / file)
    report = cli_json("inspect", PUBLISHED / file, *hints, "--write", "economy.toml")
    assert (report["firms"], report["links"]) == (sectors, links or report["links"])
    assert report["spectral_radius"] == pytest.approx(radius, abs=1e-5)
    assert_rests_at_one("economy.toml")
