"""A small table with made-up numbers, and ways to write it."""

import csv
import io
from pathlib import Path

import numpy as np
import pytest
from conftest import cli_json

CODES = ["A01", "B05", "C10", "D35", "G47"]
NAMES = ["Farms", "Mines", "Food, drink", "Power", "Shops"]
FLOWS = np.array(
    [
        [1200, 0, 9100, 35, 410],
        [50, 800, 300, 4200, 0],
        [700, 20, 5000, 15, 2600],
        [400, 900, 1100, 2500, 1300],
        [310, 140, 2200, 260, 1800],
    ]
)
OUTPUT = np.array([15000, 7000, 30000, 12000, 21000])
ADDED = OUTPUT - FLOWS.sum(axis=0)
FINAL = OUTPUT - FLOWS.sum(axis=1)
RADIUS = max(abs(np.linalg.eigvals(FLOWS / OUTPUT)))


def layout(rows=CODES, columns=CODES, total="Total intermediate", output="Total output"):
    body = [[name, *flows, flows.sum(), final] for name, flows, final in zip(rows, FLOWS, FINAL, strict=True)]
    margins = [[total, *FLOWS.sum(axis=0), FLOWS.sum()], ["Value added", *ADDED], [output, *OUTPUT]]
    return [["", *columns, total, "Final demand"], *body, *margins]


def write(rows, number=str, delimiter=",", encoding="utf-8", ending="\n"):
    text = io.StringIO()
    cells = [[cell if isinstance(cell, str) else number(cell) for cell in row] for row in rows]
    csv.writer(text, delimiter=delimiter, lineterminator=ending).writerows(cells)
    Path("table").write_bytes(text.getvalue().encode(encoding))
    return "table"


def assert_read(*words):
    report = cli_json("inspect", *words)
    assert (report["firms"], report["links"]) == (5, 23)
    assert report["spectral_radius"] == pytest.approx(RADIUS, abs=1e-9)
    return report


def square(matrix):
    return [["", *CODES], *([code, *row] for code, row in zip(CODES, matrix, strict=True))]
