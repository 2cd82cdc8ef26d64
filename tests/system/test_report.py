"""The report in headless Chromium."""

import shutil
import subprocess
from pathlib import Path

import pandas as pd
import pytest
from conftest import PROGRAM, ROOT, cli, sets
from playwright.sync_api import sync_playwright

LABEL_FAULTS = """() => [...document.querySelectorAll("svg")].flatMap((svg) => {
  const frame = svg.getBoundingClientRect();
  const labels = [...svg.querySelectorAll("text")].map((text) => [text.textContent, text.getBoundingClientRect()]);
  return labels.flatMap(([words, a], index) => [
    ...(a.left < frame.left || a.right > frame.right || a.top < frame.top || a.bottom > frame.bottom ? [words] : []),
    ...labels.slice(0, index)
      .filter(([, b]) => a.left < b.right && b.left < a.right && a.top < b.bottom - 1 && b.top < a.bottom - 1)
      .map(([other]) => `${words} overlaps ${other}`),
  ]);
})"""


@pytest.fixture(scope="module")
def browser():
    # Where the system's is a snap, scripts/install-dependencies has fetched Playwright's.
    executable = None if (ROOT / ".venv/has-browser").exists() else shutil.which("chromium")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=executable)


def open_report(browser, folder):
    page = browser.new_context(offline=True, viewport={"width": 1200, "height": 900}).new_page()
    faults = []
    page.on("pageerror", lambda error: faults.append(error))
    page.on("request", lambda request: request.url.startswith("file:") or faults.append(request.url))
    page.goto(Path(folder, "report.html").resolve().as_uri())
    assert faults == []
    assert page.locator("svg").count() > 0
    assert page.evaluate(LABEL_FAULTS) == []
    return page


@pytest.mark.parametrize(
    "command",
    [
        ["run", "paper/wage_diagrams", *sets("sweep.2.count=9", "sweep.3.count=8", "run.steps=300")],
        ["run", "basin", *sets("sweep.count=33", "run.steps=300")],
        ["run", "paper/crises", *sets("run.steps=3000")],
        ["run", "shock"],
        ["stability", "paper/cone_spectrum", "--eigenvalues", 12],
        ["rank", ROOT / "examples/table.csv"],
        ["reproduce", "naive_spectrum", "networks", "--quick"],
    ],
)
def test_no_label_is_clipped_or_overlaps(browser, command):
    cli(*command, "-o", "out")
    open_report(browser, "out")


def test_pointing_at_a_cell_gives_the_command_that_replays_it(browser):
    cli("run", "demo", "-o", "out", *sets("sweep.count=5", "run.steps=500"))
    page = open_report(browser, "out")
    page.locator(".cells").hover(position={"x": 390, "y": 310})
    assert "model.speed = 1, model.sigma = 0:" in page.inner_text("#pointed b")
    for _ in range(2):
        command = f"{PROGRAM.parent}/{page.inner_text('#pointed code')}"
        subprocess.run(command, shell=True, cwd="out", check=True, capture_output=True)
    assert list(pd.read_csv("out/replay/members.csv").loc[0, ["model.speed", "model.sigma"]]) == [1, 0]
    with page.expect_download() as download:
        page.locator("figure button").first.click()
    assert Path(download.value.path()).read_text().startswith("<svg")


def test_names_stay_text(browser):
    Path("edges.csv").write_text(
        'supplier,buyer\n=1+1,<script>x()</script>\n<script>x()</script>,"a,""b"\n"a,""b",\x1b[2J\n'
    )
    Path("names.toml").write_text(
        'title = "</title><img src=x>"\n[network]\nkind = "edges"\nfile = "edges.csv"\n'
        '[[shock]]\nsize = -0.1\nduration = 3\n[[sweep]]\nkey = "shock.firm"'
    )
    done = cli(
        "run",
        "names.toml",
        "-o",
        "out",
        *sets("model.speed=0.3", "run.steps=200", "record.series=price", "record.format=csv"),
    )
    assert "\x1b" not in done.stdout + done.stderr
    for file in ("members.csv", "cells.csv", "series.csv"):
        assert ",'=1+1," in Path("out", file).read_text()
    page = open_report(browser, "out")
    assert page.locator("script").count() == 1 and page.locator("img").count() == 0
    assert "<script>x()</script>" in page.text_content("svg")
