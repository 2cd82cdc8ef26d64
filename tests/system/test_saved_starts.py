"""A saved start goes on with its statistics only where the experiment goes on."""

import shutil
from pathlib import Path

import firmnet
import pandas as pd
import pytest
from conftest import ROOT, cli, refusal, sets

pytestmark = pytest.mark.usefixtures("tiny")


def member(folder, start=None, experiment=None, **keys):
    settings = {key.replace("_", ".", 1): value for key, value in keys.items()} | {"run.save_states": True}
    if start:
        settings |= {"start.kind": "saved", "start.from": start}
    return firmnet.run(experiment, set=settings, output=folder, progress=False).members.iloc[0]


def test_other_parameters_inherit_no_bursts_and_the_same_ones_do():
    assert member("a", model_speed=0.53, run_steps=11000)["regime"] == "crises"
    rested = member("b", "a", model_speed=0.48, run_steps=4000, run_window=1000)
    assert (rested["regime"], rested["bursts"]) == ("competitive", 0)
    whole = member("whole", model_speed=0.53, run_steps=15000)
    assert member("c", "a", model_speed=0.53, run_steps=4000).equals(whole)


def test_other_parameters_inherit_no_relaxation_time():
    assert member("a", model_speed=0.46, run_steps=4000)["relaxation_time"] > 0
    assert member("b", "a", model_speed=0.48, run_steps=4000).isna()["relaxation_time"]


def test_losses_count_from_the_fork_through_later_legs():
    member("a", None, "tiny.toml", start_size=0.3)
    whole = member("whole", "a", "tiny.toml", model_epsilon=11, run_steps=1200)
    member("b", "a", "tiny.toml", model_epsilon=11)
    assert member("c", "b", "tiny.toml", model_epsilon=11).equals(whole)
    assert 0 < whole["recovery_time"] < 300


@pytest.mark.parametrize(
    ("before", "after"),
    [
        (["model.q=0.5"], ["model.q=2"]),
        ([], ["model.weight=1.5"]),
        (["model.cover=2"], ["model.cover=2", "network.firms_file=f.csv"]),
    ],
)
def test_a_state_that_does_not_fit_is_refused(before, after):
    Path("f.csv").write_text("firm,sector\n" + "".join(f"f0{k},all\n" for k in range(1, 9)))
    cli("run", "tiny.toml", "-o", "a", *sets("run.save_states=true", *before))
    assert "was saved under" in refusal(
        "run", "tiny.toml", "-o", "b", *sets("start.kind=saved", "start.from=a", *after)
    )
    assert not Path("b").exists()


@pytest.mark.parametrize("version", [1, 2])
def test_an_older_releases_states_are_known_by_their_experiment(version):
    shutil.copytree(ROOT / f"tests/fixtures/format-{version}/finished", "old")
    words = ["run", "old/experiment.toml", *sets("start.kind=saved", "start.from=old")]

    def losses(folder, *more):
        done = cli(*words, "-o", folder, *more)
        return firmnet.load(folder).members["peak_loss"], done.stderr

    assert (losses("same")[0] >= firmnet.load("old").members["peak_loss"]).all()
    assert not losses("other", *sets("run.recovery_band=0.5"))[0].equals(firmnet.load("same").members["peak_loss"])
    pd.read_csv("old/inputs/network.file/edges.csv").assign(weight=0.123).to_csv("other.csv", index=False)
    assert "was saved under" in refusal(*words, "-o", "refused", *sets("network.file=other.csv"))
    Path("bare").mkdir()
    shutil.copy("old/states.bin", "bare")
    assert "counted afresh" in losses("lost", *sets("start.from=bare"))[1]
