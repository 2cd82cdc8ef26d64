"""Hints that say where everything is, and lines that must not be lost or kept in silence."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, cli, cli_json, offered, refusal
from small_table import ADDED, CODES, FINAL, FLOWS, NAMES, OUTPUT, RADIUS, assert_read, layout, square, write

FRAME = pd.DataFrame(FLOWS, index=NAMES, columns=NAMES)
ACCOUNTS = pd.DataFrame({"Jobs": ADDED // 7, "Output": OUTPUT}, index=NAMES)


@pytest.mark.parametrize(
    ("save", "flags"),
    [
        (lambda: ACCOUNTS[["Output"]].to_csv("x"), []),
        (lambda: ACCOUNTS[::-1].to_csv("x", sep=";"), []),
        (lambda: ACCOUNTS.T.to_csv("x"), []),
        (lambda: ACCOUNTS.assign(Sector=NAMES).to_csv("x", index=False), []),
        (lambda: np.savetxt("x", OUTPUT), []),
        (lambda: np.savetxt("x", [OUTPUT], delimiter=","), []),
        (lambda: ACCOUNTS.set_axis(["jobs", "money"], axis=1).to_csv("x"), ["--output-column", "money"]),
        (lambda: ACCOUNTS.set_axis(["jobs", "money"], axis=1).T.to_csv("x"), ["--output-row", "3"]),
    ],
)
def test_output_in_a_second_file(save, flags):
    FRAME.to_csv("flows.csv")
    save()
    assert assert_read("flows.csv", "--output-file", "x", *flags)["warnings"] == []


def test_a_second_file_is_not_paired_by_chance():
    FRAME.to_csv("flows.csv")
    ACCOUNTS.set_axis(["jobs", "money"], axis=1).to_csv("unnamed")
    assert "--output-column" in refusal("inspect", "flows.csv", "--output-file", "unnamed")
    ACCOUNTS.set_axis(CODES).to_csv("others")
    assert "under their labels" in refusal("inspect", "flows.csv", "--output-file", "others")
    pd.DataFrame({"Homes": FINAL}, index=NAMES)[::-1].to_csv("demand")
    assert_read("flows.csv", "--final-demand-file", "demand")


@pytest.mark.parametrize(
    "save",
    [
        lambda: FRAME.to_csv("m"),
        lambda: FRAME.to_csv("m", index=False),
        lambda: FRAME.to_csv("m", header=False),
        lambda: FRAME.to_csv("m", index_label=False),
        lambda: FRAME[NAMES[::-1]].to_csv("m"),
        lambda: np.savetxt("m", FLOWS),
        lambda: FRAME.to_csv("m", index=False, lineterminator=",\n"),
        lambda: FRAME.to_csv("m", lineterminator="\n,,\n"),
    ],
)
def test_a_bare_matrix_of_firms(save):
    save()
    report = cli_json("inspect", "m", "--kind", "edges")
    assert (report["firms"], report["links"]) == (5, 23)
    assert report["spectral_radius"] == pytest.approx(max(abs(np.linalg.eigvals(FLOWS))))


@pytest.mark.parametrize("order", [range(13), [*range(5, 10), *range(5), 10, 11, 12], [10, 11, 12, *range(10)]])
def test_a_social_accounting_matrix_is_named_with_hints_that_read_it(order):
    paid = np.zeros((13, 13))
    paid[:5, 5:10], paid[5:10, :5], paid[5:10, 12] = np.diag(OUTPUT), FLOWS, FINAL
    paid[10, :5], paid[11, :5] = ADDED - ADDED // 3, ADDED // 3
    paid[12, 10:12] = paid[10:12].sum(axis=1)
    paid[12, 11] += 400  # as rounding leaves a published one
    names = [*(f"a-{name}" for name in NAMES), *(f"c-{name}" for name in NAMES), "Labour", "Capital", "Homes"]
    pd.DataFrame(paid, index=names, columns=names).iloc[list(order), list(order)].to_csv(
        "sam.csv", float_format="{:,.0f}".format
    )
    assert "social accounting matrix" in refusal("inspect", "sam.csv")
    (words,) = offered("inspect", "sam.csv")
    assert assert_read(*words)["read"]["pairing"] == "industries by label, and products by label"


@pytest.mark.parametrize("seed", range(6))
def test_a_sum_is_no_sector_wherever_it_stands(seed):
    grouping = np.vstack([np.eye(5, dtype=int), [1, 0, 1, 0, 1], [1, 1, 1, 1, 1]])
    order = np.random.default_rng(seed).permutation(7)
    grouping, codes = grouping[order], np.array([*CODES, "K64", "P85"])[order].tolist()
    rows = [["", *codes], *([c, *row] for c, row in zip(codes, grouping @ FLOWS @ grouping.T, strict=True))]
    report = assert_read(write([*rows, ["Value added", *grouping @ ADDED], ["Output", *grouping @ OUTPUT]]))
    assert sorted(report["names"]) == CODES
    assert sum(entry["as"] == "total" for entry in report["left_out"]) == 4


@pytest.mark.parametrize("misspelt", range(5))
def test_a_misspelt_sector_of_a_sorted_table_is_found_by_its_accounts(misspelt):
    rows = layout(NAMES, [name if k != misspelt else "Other trade" for k, name in enumerate(NAMES)])
    report = assert_read(write([rows[0], *sorted(rows[1:])]))
    assert "were taken for one sector" in str(report["warnings"])


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("supplier,buyer\na,b\n# 1 Steel,a\nb,a\n", "comments and skipped: 3"),
        ("supplier,buyer\na,b\nsupplier,buyer\nb,a\n", "the header again and skipped: 3"),
        ("c,a\nsupplier,buyer\na,b\nb,a\n", "titles and skipped: 1"),
    ],
)
def test_no_row_is_skipped_in_silence(text, said):
    Path("links.csv").write_text(text)
    assert said in cli("inspect", "links.csv").stderr


def test_a_workbook_s_escapes_are_no_part_of_a_name():
    report = cli_json("inspect", ROOT / "tests/fixtures/tables/escaped_line_break.xlsx")
    assert "_x000" not in str(report)
    assert any("\n" in firm["firm"] for firm in report["largest"])


def test_flows_with_no_header():
    report = cli_json("inspect", write([*FLOWS, OUTPUT]), "--block", "A1:E5", "--output-row", "6")
    assert report["spectral_radius"] == pytest.approx(RADIUS)
    assert "--output-file" in refusal("inspect", write(square(FLOWS)))
