"""Workbooks and archives, and the formats that are refused by name."""

import gzip
import io
import struct
import subprocess
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import scipy.io
import xlwt
from conftest import cli_json, refusal
from small_table import CODES, FLOWS, NAMES, OUTPUT, RADIUS, assert_read, layout, write


def plain(rows):
    return [[cell if isinstance(cell, str) else float(cell) for cell in row] for row in rows]


def archive(name, members):
    with zipfile.ZipFile(name, "w", zipfile.ZIP_DEFLATED) as packed:
        for member, content in members.items():
            packed.writestr(member, content)
    return name


def xls(rows, padding=()):
    book = xlwt.Workbook()
    notes = book.add_sheet("notes")
    for line, text in enumerate(padding):
        notes.write(line, 0, text)
    sheet = book.add_sheet("flows")
    for i, row in enumerate(plain(rows)):
        for j, cell in enumerate(row):
            sheet.write(i, j, cell)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def test_xls_strings_that_are_wide_empty_or_cross_records():
    names = ["農業", "Mines", "Пища", "Énergie", "Shops"]
    content = xls(layout(names, names), ["x", *(f"{k} " + ("é", "語")[k % 2] * 3001 for k in range(9))])
    Path("book.xls").write_bytes(content)
    assert assert_read("book.xls")["names"] == names
    # The one-letter string gives its byte to the next, and so becomes empty.
    content = xls(layout(), ["x", "y"]).replace(b"\1\0\0x\1\0\0y", b"\0\0\0\2\0\0xy")
    assert b"\0\0\0\2\0\0xy" in content
    Path("book.xls").write_bytes(content)
    assert_read("book.xls")
    Path("book.xls").write_bytes(content[: len(content) // 2])
    assert "damaged" in refusal("inspect", "book.xls")


@pytest.mark.parametrize("scale", [1, 0.01, 1 / 7, 2**31])
def test_xls_numbers_in_each_packing(scale):
    Path("book.xls").write_bytes(xls([[c if isinstance(c, str) else c * scale for c in row] for row in layout()]))
    assert assert_read("book.xls")["calibrated"]["final_demand"] == pytest.approx(scale * (OUTPUT.sum() - FLOWS.sum()))


def test_ods():
    rows = [row + [None] * (8 - len(row)) for row in plain(layout(NAMES, NAMES))]
    pd.DataFrame(rows).to_excel("book.ods", header=False, index=False, startrow=2, startcol=1)
    report = assert_read("book.ods")
    assert (report["names"], report["read"]["flows"]) == (NAMES, "cells C4:G8")


def flat_ods(rows):
    Path("book.fods").write_text(f'<office:document><table:table table:name="t">{rows}</table:table></office:document>')
    return "book.fods"


def test_ods_repeats_cells_and_rows_within_the_limits():
    text = "<table-cell><p>{}</p><annotation><p>a note</p></annotation></table-cell>".format
    tens = '<table-cell value="10" number-columns-repeated="2"><p>ten</p></table-cell>'
    rows = ["<table-cell/>" + text("a") + text("b<s/><span>c</span>"), text("a") + tens, text("b c") + tens]
    rows.append(text("Output") + tens.replace("10", "40") + '<table-cell number-columns-repeated="16000"/>')
    blank = '<table-row number-rows-repeated="1000000"><table-cell number-columns-repeated="16000"/></table-row>'
    report = cli_json("inspect", flat_ods("".join(f"<table-row>{row}</table-row>" for row in rows) + blank))
    assert (report["names"], report["spectral_radius"]) == (["a", "b c"], pytest.approx(0.5))
    assert "limit" in refusal("inspect", flat_ods(blank.replace("<table-cell", '<table-cell value="1"')))


def test_xls_files_that_are_really_xml_or_a_web_page():
    cell = '<Cell ss:Index="{}"><Data>{}</Data></Cell>'.format
    rows = "".join(f"<Row>{''.join(cell(j + 1, c) for j, c in enumerate(row) if c)}</Row>" for row in layout())
    Path("a.xls").write_text(f'<?xml version="1.0"?><Workbook><Worksheet ss:Name="t">{rows}</Worksheet></Workbook>')
    assert_read("a.xls")
    header, *body = layout(["R&amp;D", "B&#233;ton", *CODES[2:]], ["R&amp;D", "B&#xE9;ton", *CODES[2:]])
    page = "<html><table><tr><th rowspan=2>To:<th colspan='5'>Buyers<!-- <td> --></tr>"
    page += "".join("<TR>" + "".join(f"<td><b>{c}</b>&nbsp;" for c in row) for row in [header[1:], *body])
    Path("b.xls").write_text(page)
    assert assert_read("b.xls")["names"][:2] == ["R&D", "Béton"]


def test_archives():
    text = Path(write(layout())).read_bytes()
    Path("a.gz").write_bytes(gzip.compress(text[:50]) + gzip.compress(text[50:]))
    assert_read("a.gz")
    Path("a.gz").write_bytes(gzip.compress(text)[:-20])
    assert "cut short" in refusal("inspect", "a.gz")
    np.save("a.npy", FLOWS / OUTPUT)
    assert_read(archive("a.zip", {"a.npy": Path("a.npy").read_bytes(), "__MACOSX/._a.npy": "x"}))
    extras = {"read me.txt": "Made up.", "method.pdf": "%PDF-1.4"}
    assert "method.pdf" in str(assert_read(archive("b.zip", {"data/t.csv": text, **extras}))["warnings"])
    archive("c.zip", {"2019.csv": text, "2020.xls": xls(layout()), **extras})
    assert '"2019.csv", "2020.xls/flows"' in refusal("inspect", "c.zip")
    assert_read("c.zip", "--sheet", "2020.xls/flows")


def test_the_limits_hold_for_what_is_unpacked():
    Path("big.gz").write_bytes(gzip.compress(bytes(1 << 20)) * 257)
    assert "unpacks to more than" in refusal("inspect", "big.gz")
    text = Path(write(layout())).read_bytes()
    archive(
        "parts.zip",
        {"t.csv": text, "a.gz": gzip.compress(bytes(1 << 20)) * 150, "b.gz": gzip.compress(bytes(1 << 20)) * 150},
    )
    assert "unpacks to more than" in refusal("inspect", "parts.zip")
    assert_read("parts.zip", "--sheet", "t.csv")
    lying = Path(archive("lying.zip", {"t.csv": text})).read_bytes()
    Path("lying.zip").write_bytes(lying.replace(struct.pack("<I", len(text)), struct.pack("<I", 9)))
    assert "damaged" in refusal("inspect", "lying.zip")
    for _ in range(6):
        text = gzip.compress(text)
    Path("deep.gz").write_bytes(text)
    assert "archives within archives" in refusal("inspect", "deep.gz")


@pytest.mark.parametrize(
    ("name", "save"),
    [
        ("JSON", lambda frame: frame.to_json("file")),
        ("Stata", lambda frame: frame.to_stata("file", write_index=False)),
        ("pickle", lambda frame: frame.to_pickle("file")),
        ("MATLAB", lambda frame: scipy.io.savemat("file", {"A": frame.to_numpy()}, appendmat=False)),
    ],
)
def test_the_python_for_a_foreign_format_passes_it_in(name, save):
    save(pd.DataFrame(FLOWS / OUTPUT, index=CODES, columns=CODES))
    first, *python = refusal("inspect", "file").splitlines()
    assert name in first and len(python) == 2
    printed = subprocess.check_output([sys.executable, "-c", "\n".join(map(str.strip, python))], text=True)
    assert "'firms': 5" in printed and f"'spectral_radius': {str(RADIUS)[:8]}" in printed


@pytest.mark.parametrize(
    ("name", "content"), [("Parquet", b"PAR1\x15\0"), ("R data", gzip.compress(b"RDX3\nX\n\0")), ("xz", b"\xfd7zXZ\0")]
)
def test_other_formats_are_named(name, content):
    Path("file").write_bytes(content)
    assert name in refusal("inspect", "file")
