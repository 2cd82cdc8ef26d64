"""firmnet.Ensemble: live members."""

import pickle
import shutil
import signal
from pathlib import Path

import firmnet
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT

SMALL = {
    "network": {"firms": 12, "degree": 3},
    "start": {"size": 0.2},
    "run": {"steps": 400, "window": 150, "early_stop": False},
    "sweep": [{"key": "model.speed", "from": 0.2, "to": 1.4, "count": 11}],
}
STATE = ("price", "level", "input_target", "own_stock", "stock", "noise", "savings", "tension", "step")
VARIATIONS = [
    {},
    {"run.precision": "f32"},
    {"run.lyapunov": True, "model.q": 0.1},
    {"run.replicas": 2, "noise.size": 0.01, "noise.memory": 0.5, "network.kind": "erdos_renyi"},
    {"model.cover": 2, "shock.key": "capacity", "shock.size": -0.5, "shock.start": 9, "shock.duration": 20},
    {"shock.key": "sigma", "shock.size": 3, "shock.start": 5, "shock.duration": 4, "shock.recovery": 2},
]


def state_of(ensemble):
    return {name: ensemble.get(name) for name in STATE}


def assert_same(first, second):
    np.testing.assert_equal(state_of(first), state_of(second))
    pd.testing.assert_frame_equal(first.members, second.members, check_exact=True)


def stepped(*parts, **options):
    ensemble = firmnet.Ensemble(SMALL, **options)
    for part in parts:
        ensemble.step(part)
    return ensemble


@pytest.mark.parametrize("settings", VARIATIONS)
def test_steps_in_any_parts_give_the_table_of_one_run(settings):
    whole = stepped(400, set=settings)
    run = firmnet.run(SMALL, set=settings, progress=False)
    pd.testing.assert_frame_equal(whole.members, run.members, check_exact=True)
    parts = np.diff([0, *sorted(np.random.default_rng(1).integers(0, 400, 30)), 400])
    for split in (parts, (3, 390, 7)):
        assert_same(stepped(*split, set=settings, lanes="firms"), whole)


def test_the_table_is_a_runs_at_any_step_and_asking_changes_nothing():
    ensemble = stepped()
    assert set(ensemble.members["regime"]) == {"undecided"}
    assert ensemble.members["distance"].isna().all()
    for steps in (1, 60, 170, 171, 900):
        ensemble.step(steps - int(ensemble.get("step").max()))
        run = firmnet.run(SMALL, set={"run.steps": steps}, progress=False)
        pd.testing.assert_frame_equal(ensemble.members, run.members, check_exact=True)
    assert "blew_up" in set(ensemble.members["stop"])


def test_get_gives_the_recorded_series():
    series = firmnet.run(SMALL, set={"run.steps": 9, "record.series": ["price", "level"]}, progress=False).series
    for backend, tolerance in (("cpu", 0), ("reference", 1e-11)):
        ensemble = stepped(4, 5, backend=backend)
        assert ensemble.firms == list(series["firm"].values)
        for name in ("price", "level", "output", "savings"):
            np.testing.assert_allclose(ensemble.get(name), series[name].sel(step=9), tolerance, tolerance)


@pytest.mark.parametrize("settings", [VARIATIONS[k] for k in (0, 3, 4)])
def test_the_reference_agrees_after_puts_and_copies(settings):
    both = [stepped(5, set=settings, backend=backend) for backend in ("cpu", "reference")]
    for ensemble in both:
        ensemble.take([3, 0, 3])
        ensemble.put("price", ensemble.get("price") * [[1.1], [1], [0.9]])
        ensemble.put("model.omega", [0.2, 0.1, 0.3])
        ensemble.step(7)
    for name in STATE:
        np.testing.assert_allclose(both[0].get(name), both[1].get(name), 1e-9, 1e-12, err_msg=name)


def test_a_state_that_is_put_goes_on_as_where_it_came_from():
    source, other = stepped(30), stepped(set={"start.draw": 5})
    alive = source.members["stop"] != "blew_up"
    assert alive.sum() > 5
    source.take(alive)
    other.take(alive)
    for name in ("price", "level", "input_target", "own_stock", "stock", "savings", "tension"):
        other.put(name, source.get(name))
    source.step(20)
    other.step(20)
    np.testing.assert_equal(other.get("price"), source.get("price"))


def test_putting_what_is_there_changes_nothing():
    settings = {"model.sigma": {"uniform": [0.5, 1]}}
    touched = stepped(200, set=settings)
    for name in ("price", "target", "stock", "savings", "model.speed", "sigma", "model.z", "model.theta", "epsilon"):
        touched.put(name, touched.get(name))
    touched.step(10)
    assert_same(touched, stepped(210, set=settings))


def test_a_price_that_is_put_leaves_targets_and_begins_the_window_anew():
    ensemble = stepped(200)
    targets, prices = ensemble.get("target"), ensemble.get("price")
    prices[1] *= 1.5
    ensemble.put("price", prices)
    np.testing.assert_equal(ensemble.get("target"), targets)
    ensemble.step(20)
    assert list(ensemble.members["window_steps"][:3]) == [150, 20, 150]
    assert ensemble.members["regime"][1] == "undecided"
    assert ensemble.members.loc[0].equals(stepped(220).members.loc[0])


def test_keys_that_are_put_before_a_step_act_as_the_experiments():
    sigma = np.linspace(0.2, 2, 12)
    firms = pd.DataFrame({"firm": stepped().firms, "sigma": sigma})
    ensemble = stepped(set={"noise.size": 0.01})
    ensemble.put("model.sigma", [sigma])
    ensemble.put("model.omega", 0.2)
    ensemble.put("noise.draw", 7)
    ensemble.step(50)
    assert_same(ensemble, stepped(50, firms=firms, set={"model.omega": 0.2, "noise.size": 0.01, "noise.draw": 7}))
    assert ensemble.get("model.sigma").shape == (11, 12)
    assert ensemble.get("model.speed").shape == (11,)
    assert ensemble.get("model.speed", by_firm=True).shape == (11, 12)


def test_a_key_that_is_put_later_acts_as_a_start_from_saved_states():
    firmnet.run(SMALL, set={"run.steps": 100, "run.save_states": True}, output="burn", progress=False)
    saved = {"start.kind": "saved", "start.size": 1e-3, "start.from": str(Path("burn").resolve())}
    forked = stepped(150, set=saved | {"model.productivity": 1.1})
    ensemble = stepped(100)
    ensemble.put("model.productivity", 1.1)
    ensemble.step(150)
    np.testing.assert_equal(state_of(ensemble), state_of(forked))
    assert list(ensemble.members["regime"]) == list(forked.members["regime"])
    shutil.rmtree("burn")
    assert_same(pickle.loads(pickle.dumps(forked)), forked)


def test_copies_stay_alike_until_they_have_noise_of_their_own():
    ensemble = stepped(20, set={"noise.size": 0.01})
    ensemble.take([2, 2, -9, 0])
    ensemble.put("noise.draw", [0, 0, 1, 0])
    ensemble.put("speed", [0.44, 0.44, 0.44, 0.25])
    ensemble.step(5)
    prices = ensemble.get("price")
    assert (prices[0] == prices[1]).all()
    assert (prices[0] != prices[2]).all()
    assert list(ensemble.members["member"]) == [2, 2, 2, 0]
    assert ensemble.members["model.speed"][3] == 0.25
    ensemble.take(np.array([False, True, True, False]))
    np.testing.assert_equal(ensemble.get("price"), prices[1:3])


@pytest.mark.parametrize("settings", VARIATIONS)
def test_a_pickle_goes_on_with_the_same_bits(settings):
    ensemble = stepped(90, set=settings)
    ensemble.take([10, 1, 1, 4])
    ensemble.put("model.beta", np.linspace(0.1, 0.4, 48).reshape(4, 12))
    for _ in range(20):
        ensemble.step(17)
    copy = pickle.loads(pickle.dumps(ensemble))
    assert_same(copy, ensemble)
    for each in (copy, ensemble):
        each.step(40)
    assert_same(copy, ensemble)


def test_a_pickle_carries_its_files_and_a_damaged_one_is_refused():
    shutil.copy(ROOT / "examples/table.csv", "table.csv")
    ensemble = firmnet.Ensemble(network="table.csv", points=[[0.2], [0.3]], keys=["model.speed"])
    ensemble.step(5)
    Path("table.csv").unlink()
    assert_same(pickle.loads(pickle.dumps(ensemble)), ensemble)
    state = ensemble.__getstate__()
    state["numbers"][20] += 1
    with pytest.raises(firmnet.InputError, match="damaged"):
        firmnet.Ensemble.__new__(firmnet.Ensemble).__setstate__(state)


def test_members_with_fewer_firms_are_padded_with_nan():
    points = pd.DataFrame({"network.firms": [5, 8, 8]})
    ensemble = firmnet.Ensemble({"network.degree": 2, "model.q": 0.5}, points=points)
    ensemble.step(3)
    levels = ensemble.get("level")
    assert list(np.isnan(levels).sum(axis=1)) == [3, 0, 0]
    ensemble.put("level", levels * 2)
    np.testing.assert_equal(ensemble.get("level"), levels * 2)


def nan_in_one(array):
    array[4, 7] = np.nan
    return array


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda e: e.get("prise"), 'Did you mean "price"'),
        (lambda e: e.get("model.sped"), 'Did you mean "model.speed"'),
        (lambda e: e.get("network.kind"), "is no number"),
        (lambda e: e.put("price", np.ones((11, 5))), r"shape \(11, 5\).*\(11, 12\) by member and firm"),
        (lambda e: e.put("price", np.ones(11)), r"shape \(11,\)"),
        (lambda e: e.put("savings", np.ones((11, 12))), r"\(11,\) by member"),
        (lambda e: e.put("price", np.ones((1, 11, 12))), "shape"),
        (lambda e: e.put("price", nan_in_one(2 * e.get("price"))), r"values\[4, 7\]: price = nan"),
        (lambda e: e.put("price", 0), "above 0"),
        (lambda e: e.put("price", "high"), "not an array of numbers"),
        (lambda e: e.put("model.nu", np.linspace(0.5, 1.01, 11)), r"values\[10\].*at most 1"),
        (lambda e: e.put("noise.draw", 0.5), "whole"),
        (lambda e: e.put("model.epsilon", [2] * 10 + [-100]), "member at 10.*productivity"),
        (lambda e: e.put("model.q", 1), "cannot be put"),
        (lambda e: e.put("model.cover", 1), "no buffers"),
        (lambda e: e.put("noise", 0.1), "no noise"),
        (lambda e: e.put("step", 0), "cannot be put"),
        (lambda e: e.put("seed", 2), "cannot be put"),
        (lambda e: e.take([0, 11]), "no member at 11"),
        (lambda e: e.take([0.5]), "whole numbers"),
        (lambda e: e.take([]), "at least one"),
        (lambda e: e.step(-1), "out of range"),
        (lambda e: e.step(1.5), "whole"),
    ],
)
def test_a_mistake_is_named_and_changes_nothing(call, message):
    ensemble = stepped(5)
    with pytest.raises(firmnet.InputError, match=message):
        call(ensemble)
    ensemble.step(5)
    assert_same(ensemble, stepped(10))


def test_what_cannot_be_live_is_refused_or_named():
    with pytest.raises(firmnet.InputError, match="f64 or f32"):
        stepped(precision="mixed")
    with pytest.raises(firmnet.InputError, match="full model"):
        firmnet.Ensemble({"model.kind": "naive"})
    with pytest.raises(firmnet.InputError, match="Keep fewer"):
        firmnet.Ensemble({"run.replicas": 10**8})
    with pytest.warns(UserWarning, match="no effect: run.quick, record.series"):
        stepped(set={"run.quick": True, "record.series": "price"})
    ensemble = firmnet.Ensemble({"model": dict.fromkeys(["alpha", "alpha_prime", "beta", "beta_prime"], 0.3)})
    with pytest.warns(UserWarning, match="putting model.speed has no effect"):
        ensemble.put("speed", 0.1)


def test_an_interrupted_call_takes_no_step():
    ensemble = stepped(200)
    signal.signal(signal.SIGALRM, signal.default_int_handler)
    signal.setitimer(signal.ITIMER_REAL, 0.2)
    with pytest.raises(KeyboardInterrupt):
        ensemble.step(10**8)
    assert_same(ensemble, stepped(200))
    ensemble.step(7)
    assert_same(ensemble, stepped(207))
