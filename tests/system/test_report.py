"""The report in headless Chromium."""

import json
import shutil
import subprocess
from pathlib import Path

import firmnet
import numpy as np
import pandas as pd
import pytest
from conftest import PROGRAM, ROOT, cli, sets
from matplotlib import pyplot
from playwright.sync_api import sync_playwright

TIPPING = ROOT / "tests/fixtures/tipping"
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
        ["run", ROOT / "examples/tariff/tariff.toml", *sets('sweep=[{key = "scenario.scale", values = [0, 1]}]')],
        ["run", ROOT / "examples/lockdown/lockdown.toml", *sets("calendar.first_date=2020-12-20", "run.steps=45")],
        ["stability", "paper/cone_spectrum", "--eigenvalues", 12],
        ["rank", ROOT / "examples/table.csv"],
        [
            "basins",
            "demo",
            "--starts",
            8,
            *sets("network.firms=12", "network.degree=3", "sweep.count=3", "run.steps=600"),
        ],
        ["attractors", "branches", "--starts", 4, *sets("network.firms=12", "network.degree=3", "run.steps=3000")],
        ["attractors", "basin", *sets("sweep.count=9", "network.firms=12", "network.degree=3", "run.steps=2000")],
        ["tipping", TIPPING / "kick/experiment.toml", "--budget", 1e5, "--only", "level"],
        ["odds", TIPPING / "likely/experiment.toml", "--event", "output < 0.5", "--samples", 50, "--repeats", 4],
        ["border", "demo", "--along", "model.speed", *sets("network.firms=12", "network.degree=3", "sweep.count=4")],
        ["bursts", "paper/crises"],
        ["reproduce", "naive_spectrum", "networks", "--quick"],
    ],
)
def test_no_label_is_clipped_or_overlaps(browser, command):
    cli(*command, "-o", "out")
    page = open_report(browser, "out")
    if Path("out/pictures.json").exists():
        kinds = {picture["kind"] for picture in json.loads(Path("out/pictures.json").read_text())}
        assert sum(len(firmnet.load("out").plot(kind).axes) for kind in kinds) == page.locator("svg").count()


def test_a_scan_of_many_keys_names_those_that_matter(browser):
    points = pd.DataFrame(
        np.random.default_rng(0).uniform(size=(400, 5)) * [0.1, 0.4, 0.1, 0.1, 0.1] + [1, 0.02, 1, 1, 1]
    )
    keys = ["model.labour_scale", "model.speed", "model.phi", "model.work_aversion", "model.epsilon"]
    economy = {"network": {"firms": 8, "degree": 3}, "run.steps": 3000}
    result = firmnet.run(economy, points=points.to_numpy(), keys=keys, output="out", progress=False)
    (first, most), *others = result.info["importance"].items()
    assert first == "model.speed" and most > 0.6 and max(share for _, share in others) < 0.05
    assert f"They leave out {others[-1][0]}" in open_report(browser, "out").inner_text("body")
    assert len(result.plot().axes) == 7
    _, (left, right) = pyplot.subplots(1, 2)
    assert result.plot("window_output", ax=right) is right.figure and right.collections and not left.collections
    with pytest.raises(firmnet.InputError, match="7 panels"):
        result.plot("pairs", ax=left)


def test_a_long_path_is_an_envelope_and_a_close_up_and_what_is_not_drawn_is_named(browser):
    settings = {"network": {"firms": 8, "degree": 3}, "model.speed": 0.7, "run": {"steps": 5000, "replicas": 6}}
    result = firmnet.run(settings | {"record.series": ["price", "level"]}, output="out", progress=False)
    text = open_report(browser, "out").inner_text("body")
    assert "2 recorded members, from member 4 on, are not drawn" in text and "not drawn: level" in text
    assert "Member 0: the end" in text
    whole, end = result.plot("trajectory", series="output").axes
    band = np.concatenate([path.vertices for path in whole.collections[0].get_paths()])[:, 1]
    assert (band.min(), band.max()) == (result.series["output"][0].min(), result.series["output"][0].max())
    assert len(end.lines[0].get_xdata()) == 150 and not whole.lines
    assert (result.members["window_output"] < 0.1).all()


def test_the_unit_circle_is_round(browser):
    cli("stability", "paper/cone_spectrum", "-o", "out")
    box = open_report(browser, "out").locator("path[stroke-dasharray]").bounding_box()
    assert box["width"] == pytest.approx(box["height"], rel=0.005)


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
