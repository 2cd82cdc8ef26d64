import math
import shlex

import firmnet
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, cli, refusal, sets

LIKELY = ROOT / "tests/fixtures/tipping/likely/experiment.toml"
SMALL = {"network": {"firms": 3, "degree": 1}, "model": {"speed": 0.3, "epsilon": 10}, "run.steps": 16}


def above(x):
    return math.erfc(x / math.sqrt(2)) / 2


def odds(experiment, event, **options):
    return firmnet.odds(experiment, event=event, progress=False, **options)


@pytest.mark.parametrize(
    ("more", "event", "truth"),
    [
        ({"rules.walk": "walk[-1] + common_normal()"}, "walk > 24 and step == 16", above(6)),
        ({"noise.size": 0.01, "model": {"speed": 0.3, "z": 12}}, "lowest(log(z / 12)) < -0.055", 48 * above(5.5)),
        ({"rules.luck": "highest(uniform())"}, "not luck <= 0.9999999", 48e-7),
        (
            {"rules.run": "if(common_uniform() < 0.3, run[-1] + 1, 0)", "run.steps": 10},
            "run >= 10 or step > 20",
            0.3**10,
        ),
    ],
    ids=["a walk", "noise", "uniform draws", "a count"],
)
def test_events_with_odds_in_closed_form(more, event, truth):
    table = odds(SMALL | more | {"run.replicas": 5}, event, samples=300).table()
    assert ((table["low"] < truth) & (truth < table["high"])).sum() >= 4
    assert table["probability"].mean() == pytest.approx(truth, rel=0.5)
    assert (table["plain_steps"] > 10 * table["economy_steps"]).all()


def test_the_economys_own_crisis_has_the_odds_of_plain_runs_and_can_be_replayed():
    found = odds(LIKELY, "output < 0.3", samples=300)
    (point,) = found["points"]
    assert point["low"] < 7.75e-4 < point["high"] < 3 * point["low"]
    path = point["paths"][0]
    assert path["output"][-1] < 0.3 <= min(path["output"][:-1]) and len(point["paths"]) == 10
    assert list(found.table("paths").query("path == 0")["output"]) == path["output"]
    cli(*shlex.split(point["replay"])[1:], cwd=found.folder)
    assert list(firmnet.load(found.folder / "replay").series["output"][0, 1 : path["step"] + 1]) == path["output"]


def test_the_common_and_the_impossible():
    coin = SMALL | {"rules.coin": "common_normal()", "run.steps": 1}
    (point,) = odds(coin, "coin > 0")["points"]
    assert point["levels"] == 1 and point["low"] < 0.5 < point["high"] < 0.53
    (point,) = odds(coin, "min(coin, 1) > 2", samples=50)["points"]
    assert (point["probability"], point["low"]) == (0, 0) and 0 < point["high"] < 0.02
    assert "not found" in point["note"]


@pytest.mark.usefixtures("tiny")
def test_bad_events_are_refused_in_their_own_words():
    noisy = ["odds", "tiny.toml", *sets("noise.size=0.01")]
    assert "needs an event" in refusal(*noisy)
    assert "Did you mean output?" in refusal(*noisy, "--event", "outptu < 1")
    assert "how near" in refusal(*noisy, "--event", "output")
    assert "sum, mean" in refusal(*noisy, "--event", "price > 2")
    assert "cannot draw" in refusal(*noisy, "--event", "common_normal() > 2")
    assert "nothing is random" in refusal("odds", "tiny.toml", "--event", "output < 1")
    assert "Lower run.steps" in refusal(*noisy, "--event", "output < 1", *sets("run.steps=1000000"))


def test_python_gives_members_paths_of_noise():
    draws = np.random.default_rng(0).normal(size=(4, 16, 3))
    experiment = SMALL | {"model": {"speed": 0.3, "z": 12}, "noise.size": 0.01, "record.series": ["z"]}
    result = firmnet.run(experiment, noise=draws, progress=False)
    assert np.log(result.series["z"].to_numpy()[:, 1:] / 12) == pytest.approx(0.01 * draws)
    ensemble = firmnet.Ensemble(
        experiment | {"record.series": []}, noise=pd.DataFrame(draws[2], columns=["f01", "f02", "f03"])
    )
    ensemble.step(16)
    assert ensemble.get("output")[0] == result.members["output"][2]
    with pytest.raises(firmnet.InputError, match="no firm #4"):
        firmnet.run(experiment, noise=np.zeros((16, 4)))
