"""firmnet.Model, and the examples that rest on it."""

import pickle
import runpy
import shutil
from pathlib import Path

import firmnet
import numpy as np
import pandas as pd
import pytest
import xarray
from conftest import ROOT

LOCKDOWN = ROOT / "examples/lockdown/lockdown.toml"
ONE = {"run.replicas": 1, "run.steps": 80}
KEYS = ["model.cover", "scenario.scale"]


def test_a_call_equals_a_run_of_the_same_points():
    theta = np.array([[2, 1.0], [7, 0.5], [4, 0.0]])
    model = firmnet.Model(LOCKDOWN, KEYS, ["output", "level:Energy", "price"], set=ONE | {"record.every": 2})
    paths = model(theta)
    assert paths.shape == (3, 40, 8) and model.columns[:3] == ["output", "level:ENE", "price:AGR"]
    recorded = {"record.series": ["level", "price"], "record.aggregates": True}
    series = firmnet.run(LOCKDOWN, set=ONE | recorded, points=theta, keys=KEYS).series.sel(step=model.steps)
    assert np.array_equal(paths[:, :, 0], series.output)
    assert np.array_equal(paths[:, :, 1], series.level.sel(firm="ENE"))
    assert np.array_equal(paths[:, :, 2:], series.price)
    assert np.array_equal(model(theta[1]), paths[1])
    assert np.array_equal(model(pd.DataFrame(theta[:, ::-1], columns=KEYS[::-1])), paths)
    assert model(np.empty((0, 2))).shape == (0, 40, 8)


def test_a_seed_changes_the_noise_and_the_start_but_not_the_network():
    tiny = {"network": {"firms": 9, "degree": 3}, "model": {"speed": 0.3, "epsilon": 5}, "run": {"steps": 1500}}
    quiet = firmnet.Model(tiny, outputs="price")(seeds=[1, 2, 2**40])
    assert not np.allclose(quiet[0, 0], quiet[1, 0], rtol=1e-6) and np.allclose(quiet[0, -1], quiet[2, -1], rtol=1e-9)
    noisy = firmnet.Model(tiny, "noise.size", set={"start.size": 0})
    paths = noisy([0.01], seeds=[1, 2, 1])
    assert np.array_equal(paths[0], paths[2]) and not np.array_equal(paths[0], paths[1])
    settings = {"start.size": 0, "noise.size": 0.01, "noise.draw": 2, "record.aggregates": True}
    assert np.array_equal(firmnet.run(tiny, set=settings).series.output[0], paths[1, :, 0])


def test_the_shape_holds_after_a_collapse():
    model = firmnet.Model(
        {"run.steps": 3000}, ["model.speed", "model.sigma"], ["output", "unemployment", "price_index"]
    )
    path = model([3.0, 5.0])
    assert np.isfinite(path).all() and path[0, 0] > 0.9
    assert list(path[-1, :2]) == [0, 1] and path[-1, 2] == path[-2, 2] > 0


def test_a_pickled_model_needs_none_of_its_files():
    shutil.copytree(ROOT / "examples", "copy")
    firms = pd.DataFrame({"firm": ["AGR"], "refill": [3]})
    model = firmnet.Model("copy/lockdown/lockdown.toml", KEYS, set=ONE, firms=firms)
    packed = pickle.dumps(model)
    shutil.rmtree("copy")
    again = pickle.loads(pickle.dumps(pickle.loads(packed)))
    assert np.array_equal(again([[3, 0.9]], seeds=[4]), model([[3, 0.9]], seeds=[4]))


def test_each_generated_network_gets_the_firms_values():
    firms = pd.DataFrame({"firm": list("abcde"), "cover": 2})
    model = firmnet.Model({"network": {"firms": 5, "degree": 2}, "run.steps": 3}, "seed", "price:c", firms=firms)
    assert len(np.unique(model([[2], [3], [4]])[:, -1])) == 3


def test_bad_calls_say_what_is_wrong():
    model = firmnet.Model(LOCKDOWN, KEYS, set=ONE)
    for arguments, message in (
        (([[1, 2, 3]],), "shape"),
        (([[1, 1], [-1, 1]],), r"theta\[1, 0\].*model.cover"),
        (([[np.nan, 1]],), r"theta\[0, 0\]"),
        (([[1, 1], [1, 2]],), r"theta\[1\].*scale"),
        (([[1, 1]], [1, 2]), "one for each"),
        (([[1, 1]], [0.5]), r"seeds\[0\]"),
        ((["a", "b"],), "not an array of numbers"),
    ):
        with pytest.raises(firmnet.InputError, match=message):
            model(*arguments)
    for keys, outputs, message in (
        ("model.cuver", "output", "model.cover"),
        ((), "outptu", '"output"'),
        ("run.steps", "output", "shape"),
    ):
        with pytest.raises(firmnet.InputError, match=message):
            firmnet.Model(LOCKDOWN, keys, outputs, set=ONE)


def test_a_path_replaces_the_table_of_a_stored_experiment():
    stored = firmnet.run({"run.steps": 2}, network=ROOT / "examples/table.csv", output="out").folder / "experiment.toml"
    assert 'kind = "table"' in stored.read_text()
    Path("ring.csv").write_text("supplier,buyer\na,b\nb,a\n")
    assert list(firmnet.equilibrium(stored, network="ring.csv").firms.index) == ["a", "b"]


def test_sobol_indices_find_what_matters():
    indices = runpy.run_path(ROOT / "examples/lockdown/sobol.py")["indices"]()["in all"]
    assert indices["model.restart"] < 0.01 and (indices.drop("model.restart") > 0.05).all()


@pytest.mark.parametrize(("cover", "speed", "seed"), [(4, 0.33, 7), (2, 0.28, 1), (6, 0.38, 2)])
def test_a_known_cover_and_speed_are_recovered(cover, speed, seed):
    example = runpy.run_path(ROOT / "examples/lockdown/calibrate.py")
    assert list(example["fit"](example["observe"](cover, speed, seed))) == pytest.approx([cover, speed], rel=0.03)


def test_labelled_values_go_by_their_labels(tiny):
    keys = ["model.speed", "model.sigma"]
    model = firmnet.Model("tiny.toml", keys)
    point = {"model.sigma": 0.9, "model.speed": 0.2}
    path = model([0.2, 0.9])
    for theta in (point, pd.Series(point), {"sigma": 0.9, "speed": 0.2}, pd.Series([0.2, 0.9])):
        assert np.array_equal(model(theta), path)
    frame = pd.DataFrame([point])
    for rows in (frame, [point], [pd.Series(point)], frame.to_records(index=False), xarray.DataArray(frame)):
        assert np.array_equal(model(rows), [path])
    for points in (frame, [point], pd.Series(point), frame.to_dict("list")):
        assert list(firmnet.run("tiny.toml", points=points, keys=keys).members.loc[0, keys]) == [0.2, 0.9]
    with pytest.raises(firmnet.InputError, match=r"model\.speed"):
        model(pd.DataFrame([{"model.sigma": 0.9, "model.omega": 0.2}]))
    with pytest.warns(UserWarning, match="are no keys"):
        assert np.array_equal(model(pd.Series({"a": 0.2, "b": 0.9})), path)
    two = pd.DataFrame([point, point], index=["x", "y"])
    assert np.array_equal(model(two, pd.Series({"y": 2, "x": 1})), model(two, [1, 2]))


def test_no_file_is_read_again_for_a_new_network(tiny):
    names = [f"f0{firm}" for firm in range(1, 9)]
    pd.DataFrame({"firm": names, "cover": 2}).to_csv("firms.csv", index=False)
    pd.DataFrame(0.5, names, names).to_csv("rated.csv")
    files = {"network.firms_file": "firms.csv", "network.criticality_file": "rated.csv"}
    model = firmnet.Model("tiny.toml", "seed", set=files)
    for file in files.values():
        Path(file).unlink()
    assert np.array_equal(model([7]), pickle.loads(pickle.dumps(model))([7]))


def test_every_quantity_of_a_firm_is_0_after_a_collapse(tiny):
    closure = {"shock.key": "capacity", "shock.size": -1, "shock.start": 5, "shock.firms": ["f01"]}
    quantities = ["level", "own_stock", "supply", "demand", "sales", "consumed", "fill"]
    with pytest.warns(UserWarning, match="cannot restart"):
        path = firmnet.Model("tiny.toml", outputs=quantities, set=closure)()
    assert path[0].any() and not path[-1].any()
