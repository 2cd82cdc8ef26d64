import firmnet
import numpy as np
import pytest
from conftest import cli_json, refusal, sets

ECONOMY = {"network": {"firms": 20, "degree": 5}, "run.replicas": 3}


def test_each_replicas_border_lies_between_the_regimes_that_runs_give():
    found = firmnet.border(ECONOMY, along="model.speed=0.15:0.45", progress=False)
    borders = found.table().query("above == 'competitive'")
    assert list(borders["replica"]) == [0, 1, 2] and borders["value"].nunique() == 3
    for border in borders.itertuples():
        for speed, regime in ((border.low, border.below), (border.high, border.above)):
            run = firmnet.run(ECONOMY, set={"model.speed": speed}, member=border.replica, progress=False)
            assert run.members["regime"][0] == regime
    band = found.table("bands").query("above == 'competitive'").iloc[0]
    assert (band["replicas"], band["median"]) == (3, borders["value"].median()) and band["q05"] < band["q95"]


@pytest.mark.usefixtures("tiny")
def test_the_border_of_stability_is_that_of_the_stability_command():
    found = cli_json(
        "border", "tiny.toml", "--along", "model.speed=0.05:0.3", "--by", "stability", *sets("run.replicas=2")
    )
    for replica, line in enumerate(found["points"]):
        words = ["--critical", "model.speed=0.05:0.3", "--member", replica, *sets("run.replicas=2")]
        (crossing,) = cli_json("stability", "tiny.toml", *words)["critical"][0]["crossings"]
        (border,) = line["borders"]
        assert border["low"] <= crossing["value"] <= border["high"] and border["above"] == "stable"
    assert "needs a key" in refusal("border", "tiny.toml")
    assert "does not sweep it" in refusal("border", "tiny.toml", "--along", "model.speed")


@pytest.mark.filterwarnings("ignore:.*not at rest")
def test_a_border_follows_a_parameter_along_another_sweep():
    sweep = [{"key": "parameters.a", "values": [0.2, 0.5]}, {"key": "parameters.c", "values": [0, 1]}]
    experiment = {"network": {"firms": 4, "degree": 2}, "model": {"speed": 0.3, "epsilon": 10}, "sweep": sweep}
    experiment["rules"] = {"flip": "if(c > a, 1 - flip[-1], 0)", "z": "usual * (1 + 0.1 * flip)"}
    table = firmnet.border(experiment, along="parameters.c", halvings=12, progress=False).table()
    assert list(table["value"]) == pytest.approx([0.2, 0.5], abs=2e-4)


@pytest.mark.filterwarnings("ignore:.*(replaces its sweep|no effect here)")
def test_bursts_are_those_of_the_recorded_path():
    settings = {"run.steps": 6000, "record.series": [], "model.speed": 0.53}
    table = firmnet.bursts("paper/crises", set=settings, progress=False).table()
    run = firmnet.run("paper/crises", set=settings | {"record.aggregates": True}, progress=False)
    distance, output = (run.series[name].reindex(step=range(6001)).to_numpy()[0] for name in ("distance", "output"))
    assert len(table) == run.members["bursts"][0] > 2
    for burst in table.itertuples():
        steps = slice(burst.start, burst.start + burst.length)
        assert distance[burst.start - 1] <= 0.01 < distance[burst.start] and distance[steps].min() >= 1e-4
        assert distance[steps.stop] < 1e-4 if burst.is_over else steps.stop == 6001
        assert (burst.loss, burst.peak_loss) == pytest.approx((np.sum(1 - output[steps]), np.max(1 - output[steps])))


def test_a_burst_is_what_the_user_says_and_the_last_may_be_open():
    experiment = {
        "network": {"firms": 4, "degree": 2},
        "run.steps": 25,
        "rules.clock": "if(clock[-1] < 10, clock[-1] + 1, 1)",
    }
    for backend in ("cpu", "reference"):
        found = firmnet.bursts(experiment, begins="clock > 3", ends="clock < 2", backend=backend, progress=False)
        assert found.table()[["start", "length", "is_over"]].values.tolist() == [[4, 7, 1], [14, 7, 1], [24, 2, 0]]
