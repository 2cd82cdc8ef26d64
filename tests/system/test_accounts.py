"""Tables whose words mislead or say nothing, and readings that fail their accounts."""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import cli, cli_json, offered, refusal, sets
from small_table import ADDED, CODES, FINAL, FLOWS, NAMES, OUTPUT, assert_read, layout, square, write

INVERSE = np.linalg.inv(np.eye(5) - FLOWS / OUTPUT)


def warned(*words):
    return str(cli_json("inspect", *words)["warnings"])


def bare(*below, beside=()):
    """The flows with some lines below and beside them, each a name and its numbers."""
    header, *rows = square(FLOWS)
    rows = [[*row, *(values[k] for _, values in beside)] for k, row in enumerate(rows)]
    return [[*header, *(name for name, _ in beside)], *rows, *([name, *values] for name, values in below)]


@pytest.mark.parametrize("name", ["Production", "Total output", "Total", "Imports", "Value added"])
@pytest.mark.parametrize("place", [0, 2, 4])
def test_a_label_on_both_axes_is_a_sector(name, place):
    names = [*NAMES[:place], name, *NAMES[place + 1 :]]
    assert assert_read(write(layout(names, names)))["names"] == names
    assert assert_read("table", "--block", "B2:F6")["warnings"] == []


def test_the_evidence_and_every_line_left_out_are_shown():
    report = assert_read(write([*layout(output="Ogółem"), ["Jobs", 3, 1, 4, 1, 5]]))
    assert report["evidence"]["columns"] == "flows + line 8 = output for 5 of 5 sectors"
    assert report["evidence"]["rows"] == "flows + column H = output for 5 of 5 sectors"
    roles = ["total", "primary input", "total output", "not used", "total", "final use"]
    assert [line["as"] for line in report["left_out"]] == roles
    assert 'not used       line 10 ("Jobs")' in cli("inspect", "table").stdout


def test_a_line_in_other_units_is_not_output_even_if_it_is_named_or_chosen():
    write(bare(("Pay", ADDED), ("Output of CO2", OUTPUT * [900, 4000, 70, 9000, 30]), beside=[("Homes", FINAL)]))
    assert "sums" in assert_read("table")["read"]["output"]
    done = cli("inspect", "table", "--output-row", 8, "--json")
    assert "far below" in done.stderr and "fails its accounts" in done.stderr
    assert "far below" in str(json.loads(done.stdout)["warnings"])


def test_notes_may_stand_beside_the_numbers():
    assert_read(write([[*row, *[""] * (8 - len(row)), f"see note {k}"] for k, row in enumerate(layout())]))


def test_a_misprint_is_named():
    rows = layout()
    rows[1][2] = 3000
    assert cli_json("inspect", write(rows))["firms"] == 5
    assert "columns of these sectors do not add up to their output: B05" in warned("table")


@pytest.mark.parametrize("scale", [1, 100, 1e6])
def test_an_inverse_is_refused_at_any_scale_and_under_any_hint(scale):
    pd.DataFrame(scale * INVERSE, columns=CODES).to_csv("table")
    assert "Leontief inverse" in refusal("inspect", "table")
    assert offered("inspect", "table") == []
    assert "Leontief inverse" in refusal("inspect", "table", "--block", "B2:F6", "--output", "column_sums")


def test_an_inverse_that_could_be_coefficients_is_warned_of():
    assert "Leontief inverse" in warned(write(square(INVERSE / 10)))


def test_supply_is_not_output():
    imports = np.array([4000, 9000, 2500, 0, 0])
    write(bare(("a", ADDED), ("b", OUTPUT), ("c", imports), ("d", OUTPUT + imports), beside=[("e", FINAL + imports)]))
    report = assert_read("table")
    assert 'line 10 ("d")' in report["evidence"]["rows"]
    assert all("of all flows" in text for text in report["warnings"])


def test_two_outputs_that_both_pass_are_a_question():
    line, sums = offered("inspect", write(bare(("x", OUTPUT))))
    assert (line[1:], sums[1:]) == (["--output-row", "7"], ["--output", "column_sums"])
    assert_read(*line)


def test_a_bare_table_is_read_if_it_balances_and_otherwise_offered():
    def bordered(final):
        return write([*np.column_stack([FLOWS, final]), [*ADDED, 0]])

    assert_read(bordered(FINAL))
    command, _ = offered("inspect", bordered(FINAL * [2, 1, 3, 1, 0.5]))
    assert_read(*command)


def test_accounts_on_both_axes_are_not_sectors():
    memo = [["Machines", 5, 60, 15, 80, 7]]
    rows = bare(("Pay", ADDED), ("Made", OUTPUT), beside=[("Homes", FINAL - 40), ("Machines", np.full(5, 40))])
    assert "Machines" in str(assert_read(write(rows + memo))["warnings"])


def test_a_closed_table_offers_its_sectors():
    rows = bare(
        ("Work", [*ADDED, 0, 0]), ("Homes", [0] * 5 + [ADDED.sum(), 0]), beside=[("Work", [0] * 5), ("Homes", FINAL)]
    )
    (command,) = offered("inspect", write(rows))
    assert_read(*command)


def test_stacked_tables_have_their_own_headers():
    second = [[row[0], *row[5:0:-1], *row[6:]] for row in layout()]
    commands = offered("inspect", write([["First"], *layout(), [], ["Second"], *second]))
    assert [command[1:] for command in commands] == [["--block", "B3:F7"], ["--block", "B14:F18"]]
    assert assert_read(*commands[1])["column_names"] == CODES


def test_domestic_flows_are_preferred_to_the_imports_below_them():
    imports = FLOWS // 10
    rows = [["", *(f"D{code}" for code in range(11, 16)), "FD"]]
    rows += [[f"DOM_{11 + k}", *FLOWS[k], FINAL[k]] for k in range(5)]
    rows += [[f"IMP_{11 + k}", *imports[k], 50] for k in range(5)]
    assert_read(write([*rows, ["V", *ADDED - imports.sum(axis=0)], ["X", *OUTPUT]]))


def test_labels_on_three_lines_with_merged_cells():
    flows = np.kron([[0.7, 0.1], [0.3, 0.9]], FLOWS)
    output = 1.5 * np.tile(OUTPUT, 2)
    regions = ["North", *[""] * 4, "South", *[""] * 4]
    rows = [["", "", "", *line] for line in ([*regions, "All"], ["Sector"] * 10 + ["Use"], [*NAMES, *NAMES, "Homes"])]
    rows += [[regions[k], "Sector", NAMES[k % 5], *flows[k], output[k] - flows[k].sum()] for k in range(10)]
    report = cli_json("inspect", write([*rows, ["-", "Factor", "Pay", *output - flows.sum(axis=0), "NaN"]]))
    assert report["names"][4:6] == ["North/Shops", "South/Farms"]
    assert report["spectral_radius"] == pytest.approx(max(abs(np.linalg.eigvals(flows / output))))


def test_a_header_without_a_corner_as_r_writes_it():
    header, *rows = layout()
    assert_read(write([header[1:], *(row + [0] * (8 - len(row)) for row in rows)], delimiter=" "))


def test_a_transposed_table_is_turned_and_stays_so_in_its_results():
    imports = np.array([0, 30000, 0, 0, 0])
    flows = FLOWS + np.outer(imports, [0, 0, 0.2, 0.1, 0.2])
    rows = [["", *CODES, "a"], *([code, *flows[:, k], OUTPUT[k] - flows[:, k].sum()] for k, code in enumerate(CODES))]
    report = cli_json("inspect", write([*rows, ["b", *OUTPUT - flows.sum(axis=1)]]), "--write", "e.toml")
    assert report["read"]["orientation"] == "the column sells to the row"
    cli("run", "e.toml", "-o", "out", *sets("run.steps=5"))
    assert "transpose = true" in Path("out/experiment.toml").read_text()
    assert "may sell to the row" in warned("table", *sets("network.transpose=false"))


@pytest.mark.parametrize("shape", ["chain", "star", "even"])
def test_shapes_unlike_an_economy(shape):
    flows = {"chain": np.diag([30.0] * 4, 1), "star": np.zeros((5, 5)), "even": np.full((5, 5), 10.0)}[shape]
    if shape == "star":
        flows[0, 1:], flows[1:, 0] = [10, 20, 30, 15], [5, 10, 15, 20]
    output = np.array([150, 160, 170, 180, 190])
    rows = [[*row, final] for row, final in zip(square(flows), ["F", *output - flows.sum(axis=1)], strict=True)]
    report = cli_json("inspect", write([*rows, ["V", *output - flows.sum(axis=0)]]))
    assert (report["firms"], report["warnings"]) == (5, [])
    assert report["calibrated"]["final_demand"] == output.sum() - flows.sum()
