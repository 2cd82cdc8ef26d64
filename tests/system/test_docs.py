"""Runs the manual's commands and examples, at small size."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
import tomli
from conftest import PROGRAM, ROOT, cli, cli_json

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

# Shrinks every scan, and stands in for the commands that build or take minutes.
PRELUDE = f"""
set -e
firmnet() {{
  case "$1 $2" in
    "run demo" | "run basin" | "run economy.toml") "{PROGRAM}" "$@" --set sweep.count=6 ;;
    "basins "*) "{PROGRAM}" "$@" --set network.firms=12 --set network.degree=3 --set run.steps=1000 ;;
    "attractors "*) "{PROGRAM}" "$@" --set network.firms=12 --set network.degree=3 --set run.steps=2000 ;;
    "tipping "*) "{PROGRAM}" "$@" --budget 1e5 ;;
    "odds "*) "{PROGRAM}" "$@" --samples 50 --repeats 4 ;;
    "reproduce "*) "{PROGRAM}" reproduce deflation -o paper --overwrite ;;
    "bench "*) "{PROGRAM}" "$@" --firms 100 --seconds 0.01 --no-jobs ;;
    *) "{PROGRAM}" "$@" ;;
  esac
}}
"""


def blocks(page):
    return re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples_run_and_links_resolve(page):
    """`sh` and `python` blocks run in order. A `toml` block that opens with its name is saved first."""
    shutil.copytree(ROOT / "examples", "examples")
    shutil.copy(ROOT / "examples/table.csv", "bea_use_71.csv")
    for language, code in blocks(page):
        if language == "toml":
            Path(code.split()[1] if code.startswith("# ") else "example.toml").write_text(code)
            tomli.loads(code)
        elif language == "sh":
            done = subprocess.run(["bash", "-c", PRELUDE + code], capture_output=True, text=True)
            assert done.returncode == 0, code + done.stderr
    if program := "".join(code for language, code in blocks(page) if language == "python"):
        subprocess.run([sys.executable, "-c", program], check=True, env=os.environ)
    for target in re.findall(r"\]\((?!https)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_every_key_and_column_is_documented():
    keys = re.findall(r"^# (\w+) = ", cli("init", "-").stdout, re.M)
    manual = "".join(page.read_text() for page in PAGES)
    assert [key for key in keys if not re.search(rf"`(\w+\.)?{key}`", manual)] == []
    cli("init", "plain.toml")
    for kind in ("full", "naive"):
        cli("run", "plain.toml", "-o", kind, "--member", 0, "--set", "run.steps=1", "--set", f"model.kind={kind}")
        columns = Path(kind, "members.csv").read_text().splitlines()[0].split(",")
        assert [column for column in columns if "." not in column and f"`{column}`" not in manual] == []


def test_bench_reports_checked_rates():
    report = cli_json("bench", "--firms", "100", "--seconds", "0.01", "--no-jobs", "--technology", "ces")
    assert [row["seconds"] > 0 for row in report["set_up"]] == [True] * 3
    rows = report["steps"]
    assert {(row["backend"], row["precision"]) for row in rows} >= {
        ("reference", "f64"),
        ("cpu", "f64"),
        ("cpu", "f32"),
    }
    assert all(row["economy_steps_per_second"] > 0 and row["error"] < 1e-4 for row in rows)
