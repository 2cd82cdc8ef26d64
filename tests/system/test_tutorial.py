import nbclient
import nbformat
from conftest import ROOT

# What the tutorial's prose says of its results.
CLAIMS = """
assert set(regimes) <= set(scan.members["regime"]) and len(scan.members) == 550
assert scan.members["has_equilibrium"].all() and (scan.members["regime"] == "competitive").mean() < 0.2
assert 0 < (basin.cells["competitive"] == 1).mean() < 1
at_four_tenths = ends.table()[numpy.isclose(ends.table()["model.speed"], 0.4)]
assert set(at_four_tenths["regime"]) == {"competitive", "deflationary"}
assert tipped["points"][0]["norm"] < 0.9 * tipped.table("firms")["critical"].min()
assert 0 < crisis["points"][0]["low"] < crisis["points"][0]["high"] < 1e-3
assert set(closure.members["regime"]) == {"competitive"}
assert {"shock", "plan", "input"} <= set(closure.bottlenecks["limit"])
assert (sticky.members["regime"] == "deflationary").mean() < (scan.members["regime"] == "deflationary").mean() / 3
assert sticky.members.query("regime == 'competitive'")["model.speed"].min() < 0.15
"""


def test_the_tutorial_runs_and_shows_what_it_says(monkeypatch):
    monkeypatch.delenv("MPLBACKEND")
    notebook = nbformat.read(ROOT / "docs/tutorial.ipynb", as_version=4)
    assert not any(cell.get("outputs") for cell in notebook.cells), "outputs name the machine that made them"
    notebook.cells.append(nbformat.v4.new_code_cell(CLAIMS))
    nbclient.NotebookClient(notebook, timeout=600).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert "agrees with the reference: ok" in "".join(output.get("text", "") for output in outputs)
    assert sum("image/png" in output.get("data", {}) for output in outputs) == 9
    assert [output.text for output in outputs if output.get("name") == "stderr"] == []
