"""Long tables under any column names, and edge lists with several partners at once."""

import gzip
from pathlib import Path

import numpy as np
import pytest
from conftest import cli, cli_json, offered, refusal
from small_table import CODES, FLOWS, OUTPUT, assert_read, layout, write


def cells(rows=None):
    header, *body = rows or layout()
    return [(row[0], buyer, value) for row in body for buyer, value in zip(header[1:], row[1:], strict=False) if value]


def most_upstream(report):
    return report["most_upstream"][0]["firm"].removeprefix("CPA_")


def test_a_choice_of_tables_is_offered_as_commands():
    write([["geo", "Seller", "Buyer", "Value"], *([geo, *cell] for geo in ("BE", "FR") for cell in cells())])
    assert "geo = BE, FR" in refusal("inspect", "table")
    commands = offered("inspect", "table")
    assert commands == [["table", "--filter", "geo=BE"], ["table", "--filter", "geo=FR"]]
    assert_read(*commands[1])


def test_the_one_choice_that_passes_is_taken():
    imports = [["IMP", seller, buyer, 1] for seller in CODES for buyer in CODES]
    write([["part", "from", "to", "flow"], *(["DOM", *cell] for cell in cells()), *imports])
    assert "--filter part=DOM" in str(assert_read("table")["warnings"])


def test_columns_of_any_name_in_either_order():
    write([["x", "y", "mio"], *cells()])
    assert most_upstream(assert_read("table")) == "B05"
    assert most_upstream(assert_read("table", "--supplier-column", "x", "--buyer-column", "y")) == "B05"
    write([["", "mio", "y", "x"], *([k, value, buyer, seller] for k, (seller, buyer, value) in enumerate(cells()))])
    report = assert_read("table")
    assert (most_upstream(report), report["read"]["suppliers"]) == ("B05", 'column 4 ("x")')


def test_an_sdmx_download_with_codes_labels_and_flags():
    header = [
        "DATAFLOW",
        "PRODUCT",
        "Product",
        "ACTIVITY",
        "Activity",
        "TIME_PERIOD",
        "Time period",
        "OBS_VALUE",
        "FLAG",
    ]
    table = sorted(cells(layout([f"CPA_{code}" for code in CODES], total="TOT", output="P1x")))
    rows = [
        ["IO(1.0)", a, f"All about {a}", b, f"All about {b}", year, "", value, "p" * int(value > 5000)]
        for year in (2019, 2020)
        for a, b, value in table
    ]
    commands = offered("inspect", write([header, *rows]))
    assert [command[1:] for command in commands] == [["--filter", f"TIME_PERIOD={year}"] for year in (2019, 2020)]
    assert most_upstream(assert_read(*commands[0])) == "B05"


def test_a_eurostat_tsv_file():
    lines = [f"A,MIO,{buyer},{seller},XX\t: \t{value} p\t{2 * value} " for seller, buyer, value in cells()]
    text = "\n".join(["freq,unit,ind_use,ind_ava,geo\\TIME_PERIOD\t2018 \t2019 \t2020 ", *lines])
    Path("naio.tsv.gz").write_bytes(gzip.compress(text.encode()))
    first, _ = offered("inspect", "naio.tsv.gz")
    assert assert_read(*first)["calibrated"]["final_demand"] == OUTPUT.sum() - FLOWS.sum()


@pytest.mark.parametrize("order", [(0, 1, 2, 3), (0, 2, 1, 3)])
def test_regions_in_columns_of_their_own(order):
    flows = np.kron([[0.7, 0.1], [0.3, 0.9]], FLOWS)
    output = np.tile(OUTPUT, 2) * 1.5
    labels = [(region, code) for region in ("North", "South") for code in CODES]
    rows = [[*a, *b, flows[i, j]] for i, a in enumerate(labels) for j, b in enumerate(labels)]
    rows += [[*a, "North", "Final", value] for a, value in zip(labels, output - flows.sum(axis=1), strict=True)]
    rows += [["All", "Added", *b, value] for b, value in zip(labels, output - flows.sum(axis=0), strict=True)]
    write([[row[k] for k in (*order, 4)] for row in [list("abcde"), *rows]])
    report = cli_json("inspect", "table")
    assert report["names"][:2] == ["North/A01", "North/B05"]
    assert report["spectral_radius"] == pytest.approx(max(abs(np.linalg.eigvals(flows / output))))


def test_a_bad_value_is_named_by_its_line():
    write([["from", "to", "value"], *([a, b, "c" if value == 9100 else value] for a, b, value in cells())])
    assert "line 3, column 3" in refusal("inspect", "table")


def links(*words):
    report = cli_json("inspect", *words)
    return report["firms"], report["links"]


@pytest.mark.parametrize("joined", ["steel;wire", "steel | wire", '"steel, wire"', "\"['steel', 'wire']\""])
def test_several_partners_in_a_cell(joined):
    Path("e.csv").write_text(f"supplier,buyer\nore,{joined}\nsteel,cars\nwire,cars\ncars,ore\n")
    assert links("e.csv") == (4, 5)
    assert links("e.csv", "--separator", "none") == (5, 4)


def test_a_name_with_a_comma_is_one_firm():
    Path("e.csv").write_text('supplier,buyer\nFood,"Food, drink"\n"Food, drink",drink\nFood,"Acme, Inc."\n')
    assert links("e.csv") == (4, 3)


@pytest.mark.parametrize(
    "text",
    ["a,b,c,d\nb,c\nc,d\nd\n", ",0,1,2,3\n0,a,b,c,d\n1,b,c,,\n2,c,d,,\n3,d,,,\n", "firm,p1,p2,p3\na,b,c,d\nb,c\nc,d\n"],
)
def test_partners_along_a_row(text):
    Path("e.csv").write_text(text)
    suppliers, buyers = offered("inspect", "e.csv")
    assert links(*suppliers) == links(*buyers) == (4, 5)
    assert most_upstream(cli_json("inspect", *suppliers)) == "d"
    assert most_upstream(cli_json("inspect", *buyers)) == "a"


def test_columns_of_links_with_unknown_names_are_offered_both_ways():
    Path("e.csv").write_text("item,feeds,tons\nore,steel,2.5\nsteel,cars,0.5\ncars,ore,0.8\n")
    first, second = offered("inspect", "e.csv")
    assert first[first.index("--supplier-column") + 1] == second[second.index("--buyer-column") + 1] == "item"
    assert cli_json("inspect", *first)["spectral_radius"] == pytest.approx(1)


def test_repeated_links_can_be_summed():
    Path("e.csv").write_text("site,supplier,buyer,weight\ns1,a,b,0.1\ns1,b,a,0.4\ns2,a,b,0.3\ns2,c,a,1\n")
    summed, *sites = offered("inspect", "e.csv")
    assert [links(*site) for site in sites] == [(2, 2), (3, 2)]
    report = cli_json("inspect", *summed, "--write", "e.toml")
    assert (report["links"], report["spectral_radius"]) == (3, pytest.approx(0.4))
    cli("run", "e.toml", "-o", "out", "--set", "run.steps=5")
    Path("e.csv").write_text("supplier,buyer\na,b\nb,a\na,b\n")
    assert "already on line 2" in refusal("inspect", "e.csv")
    assert links(*offered("inspect", "e.csv")[0]) == (2, 2)
