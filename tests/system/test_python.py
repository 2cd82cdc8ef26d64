import os
import shutil
import signal
import subprocess
import threading
import time
from pathlib import Path

import firmnet
import networkx
import numpy as np
import pandas as pd
import pymrio
import pytest
import scipy.sparse
import xarray
from conftest import PROGRAM, ROOT, cli, refusal, sets

WEIGHTS = np.array([[0, 2, 0, 0], [0.5, 0, 1, 0], [1, 0, 0.25, 0], [0, 0, 0, 0]])


def test_python_and_the_command_give_identical_members():
    cli("run", "demo", "-o", "out", *sets("sweep.count=4", "run.steps=3000"))
    sweeps = [
        {"key": "model.speed", "from": 0.02, "to": 1, "count": 4},
        {"key": "model.sigma", "from": 0, "to": 1, "count": 4},
    ]
    result = firmnet.run({"run": {"steps": np.int64(3000)}, "sweep": sweeps})
    assert (result.folder / "members.csv").read_bytes() == Path("out/members.csv").read_bytes()
    pd.testing.assert_frame_equal(result.members, firmnet.load("out").members)
    written = pd.read_csv("out/members.csv", dtype=str)["distance"]
    assert list(result.members["distance"]) == [float(text) for text in written]
    assert result.plot().axes[0].get_xlabel() == "speed of adjustment (model.speed)"


def test_every_form_of_a_network_gives_the_same_prices():
    names = ["=1+1", "NA", 'a,"b', "007"]
    frame = pd.DataFrame(WEIGHTS, names, names)
    graph = networkx.from_pandas_adjacency(frame, networkx.DiGraph)
    expected = np.linalg.solve(4 * np.eye(4) - WEIGHTS.T, np.ones(4))
    for network in (WEIGHTS, scipy.sparse.csr_array(WEIGHTS), frame.iloc[:, ::-1], graph):
        found = firmnet.equilibrium({"model": {"z": 4, "b": 1}}, network=network)
        assert list(found.firms["price"]) == pytest.approx(expected)
    assert list(found.firms.index) == names
    for format in ("netcdf", "csv"):
        result = firmnet.run({"run.steps": 5, "record": {"series": ["price"], "format": format}}, network=graph)
        assert result.series["price"].dims == ("member", "step", "firm")
        assert list(result.series["firm"].values) == names
        assert result.plot().axes[0].get_ylabel() == "prices, in wages (price)"


def test_a_pymrio_system_is_calibrated():
    found = firmnet.equilibrium(network=pymrio.load_test())
    assert len(found.firms) == 48 and np.allclose(found.firms, 1)


def test_points_run_as_one_batch_in_their_order():
    result = firmnet.run(
        points=np.array([[0.45, 0.69], [0.05, np.inf], [0.25, 1.125]]), keys=["model.speed", "model.sigma"]
    )
    assert list(result.members["regime"]) == ["competitive", "collapse", "deflationary"]
    assert list(result.members["model.sigma"]) == [0.69, np.inf, 1.125]


def test_studies():
    assert firmnet.stability({"model": {"epsilon": 10, "sigma": np.inf, "speed": 0.12}})["spectral_radius"] > 1
    ranking = firmnet.rank(network=ROOT / "examples/table.csv")
    assert (
        ranking["cumulative_loss"].is_monotonic_decreasing and len(firmnet.plot_ranking(ranking).axes[0].patches) == 6
    )
    reach, fractions = firmnet.basins(
        {"network": {"firms": 10, "degree": 3}, "model.speed": 0.4}, starts=4, sizes=[1e-3]
    )
    assert len(reach) == 6 and fractions["share"].sum() == 1
    bands = firmnet.run("shock")
    output = bands.series["output"].sel(step=8).values
    row = bands.bands.query("series == 'output' and step == 8").iloc[0]
    assert [row["q05"], row["q50"]] == pytest.approx(np.quantile(output, [0.05, 0.5]))
    assert list(bands.members["peak_loss"]) == pytest.approx(1 - bands.series["output"].min("step").values)
    assert bands.plot().axes[0].get_ylabel() == "output"


def test_bad_input_raises_the_commands_message():
    with pytest.raises(ValueError, match="out of range") as raised:
        firmnet.run("demo", set={"model.omega": -1})
    assert str(raised.value) in refusal("run", "demo", "-o", "out", "--set", "model.omega=-1")


def test_ctrl_c_stops_a_run_that_other_threads_run_beside():
    def interrupt():
        while not list(Path("out/chunks").glob("*.chunk")):
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        firmnet.run("demo", output="out", progress=False)
    with pytest.raises(firmnet.InputError, match="unfinished"):
        firmnet.load("out")


def test_a_result_of_format_1_loads():
    result = firmnet.load(ROOT / "tests/fixtures/format-1/finished")
    assert (
        len(result.members) == 6
        and isinstance(result.series, xarray.Dataset)
        and result.series["price"].notnull().all()
    )


def test_a_moved_installation_runs_and_builds_the_library_example():
    shutil.copytree(PROGRAM.parent.parent, "moved")
    doctor = subprocess.check_output(["moved/bin/firmnet", "doctor"], text=True)
    assert str(Path("moved/share").resolve()) in doctor
    assert ("no CUDA module" in doctor) != Path("moved/lib/libfirmnet_cuda.so").exists()
    subprocess.check_output(
        [
            "cmake",
            "-S",
            ROOT / "examples/library",
            "-B",
            "b",
            "-GNinja",
            f"-DCMAKE_PREFIX_PATH={Path('moved').resolve()}",
        ]
    )
    subprocess.check_output(["cmake", "--build", "b"])
    lines = subprocess.check_output(["b/speed_scan"], text=True).splitlines()
    assert [line.split()[0] for line in lines] == ["collapse", "deflationary", "competitive", "oscillating"]


def test_a_path_is_read_with_the_settings_given():
    Path("years.csv").write_text("supplier,buyer,weight,year\na,b,1,1\nb,a,1,1\na,b,2,2\nb,c,1,2\nc,a,1,2\n")
    for year, firms in ((1, ["a", "b"]), (2, ["a", "b", "c"])):
        chosen = {"network.filter": [f"year={year}"]}
        assert list(firmnet.equilibrium(network="years.csv", set=chosen).firms.index) == firms
        assert (
            list(firmnet.equilibrium({"network": {"filter": [f"year={year}"]}}, network="years.csv").firms.index)
            == firms
        )
        assert len(firmnet.run(network="years.csv", set=chosen | {"run.steps": 10}).members) == 1
    with pytest.raises(firmnet.InputError, match="none were given"):
        firmnet.run(keys=["model.speed"])


def test_invalid_members_are_loaded_and_drawn():
    points = {"network.degree": [3, 0, 7, 1], "model.epsilon": [1, 1, -5, -1.5]}
    result = firmnet.run({"network.firms": 8, "run.steps": 50}, points=points)
    assert list(result.members.regime == "invalid") == [False, False, False, True]
    assert list(result.cells.invalid) == [0, 0, 0, 1]
    assert "invalid" in [label.get_text() for label in result.plot("shares").axes[0].get_yticklabels()]


def test_what_python_leaves_out_is_warned_of():
    graph = networkx.DiGraph([("a", "b", {"weight": 1, "wieght": 2}), ("b", "a", {"weight": 1})])
    graph.nodes["a"]["z"] = 3
    with pytest.warns(UserWarning, match="2 attributes are not used: wieght, z"):
        firmnet.equilibrium(network=graph)
    with pytest.warns(UserWarning, match="both by set and by precision"):
        firmnet.run(set={"run.precision": "f64", "run.steps": 1}, precision="f32")
