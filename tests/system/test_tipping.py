import shlex

import firmnet
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, cli, cli_json, refusal, sets

KICK = ROOT / "tests/fixtures/tipping/kick/experiment.toml"


def regimes_after(price, level):
    """A row of log changes for each member, through the live ensemble, which shares no code with the search."""
    ensemble = firmnet.Ensemble(KICK, set={"start.size": 0})
    ensemble.take([0] * len(price))
    for name, change in (("price", price), ("level", level), ("target", level)):
        ensemble.put(name, ensemble.get(name) * np.exp(change))
    ensemble.step(20000)
    return list(ensemble.members["regime"])


def test_the_kick_is_smaller_than_the_best_known_and_lies_on_the_border():
    found = firmnet.tipping(KICK, budget=5e6, progress=False)
    (point,) = found["points"]
    assert point["norm"] < 0.1339 and point["regime"] == "deflationary"
    assert np.linalg.norm(point["price"] + point["level"]) == pytest.approx(point["norm"])
    scales = np.array([[1.001], [0.99]])
    assert regimes_after(scales * point["price"], scales * point["level"]) == ["deflationary", "competitive"]

    firms = found.table("firms")
    assert firms["critical"].min() == pytest.approx(0.1925, rel=0.01)
    own = np.diag(firms["level_down"].fillna(0))[firms["level_down"].notna()]
    assert "competitive" not in regimes_after(0 * own, own)

    cli(*shlex.split(point["replay"])[1:], cwd=found.folder)
    assert pd.read_csv(found.folder / "replay/members.csv")["regime"][0] == "deflationary"
    on_border = {"start.kind": "saved", "start.from": found.folder, "start.member": point["border"]["state"]}
    stays = firmnet.run(KICK, set=on_border | {"run.steps": 50}, progress=False).members
    assert point["border"]["at_rest"] and 0.3 < point["border"]["output"] < 0.9
    assert stays["output"][0] == pytest.approx(point["border"]["output"], abs=1e-3)


def test_a_kick_keeps_to_what_it_may_change():
    (point,) = cli_json("tipping", KICK, "--only", "level", "--among", "f16, f07", "--budget", 2e5)["points"]
    assert not np.any(point["price"]) and set(np.flatnonzero(point["level"])) <= {6, 15}
    assert [firm["firm"] for firm in point["firms"]] == ["f07", "f16"] and "price_up" not in point["firms"][0]
    assert point["norm"] <= min(firm["critical"] for firm in point["firms"])
    assert 'no firm "f77"' in refusal("tipping", KICK, "--among", "f77")


@pytest.mark.filterwarnings("ignore:.*not at rest")
def test_a_threshold_that_a_rule_sets_is_found_in_closed_form():
    """The economy breaks for good if its mean log price starts above 0.1: for 4 firms, a kick of 0.1 * sqrt(4)."""
    experiment = {
        "network": {"firms": 4, "degree": 2},
        "model": {"speed": 0.3, "epsilon": 10},
        "rules": {"broken": "broken[-1]", "z": "usual * (1 - 0.3 * broken)"},
        "initial": {"broken": "mean(log(price / equilibrium_price)) > 0.1"},
    }
    (point,) = firmnet.tipping(experiment, budget=1e6, progress=False)["points"]
    assert point["norm"] == pytest.approx(0.2, rel=0.005)
    assert point["price"] == pytest.approx([0.1] * 4, abs=0.01)
    assert [firm["price_up"] for firm in point["firms"]] == pytest.approx([0.4] * 4, rel=0.005)


@pytest.mark.usefixtures("tiny")
def test_points_with_nothing_to_tip_say_why():
    sweep = sets(
        "sweep.key=model.epsilon", "sweep.values=[-2.5, 1]", "model.b=1", "model.speed=0.05", "run.steps=20000"
    )
    none, unstable = cli_json("tipping", "tiny.toml", *sweep, "-o", "out")["points"]
    assert none["norm"] is None and "nothing to return to" in none["note"]
    assert unstable["norm"] == 0 and unstable["regime"] == "collapse"
    with pytest.raises(firmnet.InputError, match="Choose from norm"):
        firmnet.load("out").plot("kick")
    assert "firmnet tipping" in cli("basins", "tiny.toml", "--starts", 1).stdout
