"""What every Python call owes: its command's options, a stop on Ctrl-C, and results that can be pickled."""

import gc
import inspect
import os
import pickle
import re
import signal
import threading
import time
from pathlib import Path

import firmnet
import pandas as pd
import pytest
from conftest import ROOT, cli, cli_json

pytestmark = pytest.mark.usefixtures("tiny")


@pytest.mark.parametrize("command", ["run", "equilibrium", "stability", "basins", "rank"])
def test_every_option_of_a_command_is_a_keyword(command):
    listed = cli(command, "--help").stdout.split("Example")[0]
    flags = {flag.replace("-", "_") for flag in re.findall(r"^ +(?:-\w, ?)?--([\w-]+)", listed, re.M)} - {
        "help",
        "json",
    }
    spelt = {"quiet": "progress", "no_search": "search"}
    assert len(flags) > 2
    assert {spelt.get(flag, flag) for flag in flags} <= set(inspect.signature(getattr(firmnet, command)).parameters)


def test_the_options_do_what_the_commands_do():
    scan = {"sweep.key": "model.epsilon", "sweep.values": [-2.5, 10]}
    assert list(firmnet.run("tiny.toml", set=scan, member=1, quick=True, isa="baseline").members["member"]) == [1]
    assert firmnet.run("tiny.toml", set=scan, dry_run=True, output="none")["members"] == 2 and not Path("none").exists()
    assert firmnet.equilibrium("tiny.toml", set=scan, sweep=True).values.tolist() == [
        [-2.5, False, True],
        [10, True, False],
    ]
    assert firmnet.equilibrium("tiny.toml", set=scan, member=1).exists
    firmnet.stability("tiny.toml", threads=1, matrix="m.mtx", output="spectrum")
    assert Path("m.mtx").exists() and Path("spectrum/report.html").exists()
    for shard in ("0/2", (1, 2)):
        assert firmnet.rank("tiny.toml", size=-0.02, duration=3, search=False, shard=shard, output=f"p{shard[0]}").empty
    cli("merge", "p0", "p1", "-o", "whole")
    words = ["rank", "tiny.toml", "--size=-0.02", "--duration", "3", "--no-search"]
    assert cli_json(*words) == cli_json(*words, "-o", "whole", "--resume")
    report = firmnet.inspect(ROOT / "examples/table.csv", write="table.toml", set={"network.match": "code"})
    assert len(firmnet.equilibrium("table.toml").firms) == report["firms"]


def test_a_result_outlives_the_one_that_it_was_pickled_from():
    result = firmnet.run("tiny.toml", set={"record.series": ["price"]})
    members, prices, stored = result.members, result.series["price"].values, pickle.dumps(result)
    del result
    gc.collect()
    again = pickle.loads(stored)
    pd.testing.assert_frame_equal(again.members, members)
    assert (again.series["price"].values == prices).all() and again.report.exists()
    assert pickle.loads(pickle.dumps(firmnet.run("tiny.toml", output="out"))).folder == Path("out").resolve()


HARD = {"network": {"firms": 100_000, "degree": 7}, "model.b": 1.05}
SCENARIO = {
    "model": {"speed": 0.3, "epsilon": 10, "cover": 5},
    # It changes in every step, so its static answers take long.
    "shock": [{"key": "theta", "firms": ["f01"], "size": -0.05, "duration": 1, "recovery": 99999}],
    "sweep": [{"key": "shock.size", "from": -0.1, "to": -0.05, "count": 24}],
}


def slow_call_after_a_quick_one():
    model = firmnet.Model({"network": {"firms": 20_000, "degree": 7}, "run.steps": 1}, "model.b")
    model([0.95])
    Path("out/members.csv").parent.mkdir()
    Path("out/members.csv").touch()
    model([[1.05], [1.06], [1.07]])


@pytest.mark.parametrize(
    ("call", "is_due"),
    [
        (lambda: firmnet.run(HARD), lambda: True),
        (lambda: firmnet.equilibrium(HARD), lambda: True),
        (lambda: firmnet.basins(HARD), lambda: True),
        (lambda: firmnet.rank(HARD), lambda: True),
        (
            lambda: firmnet.stability(
                {"sweep": [{"key": "model.b", "from": 0.8, "to": 1, "count": 99999}]}, sweep=True
            ),
            lambda: True,
        ),
        (lambda: firmnet.run(SCENARIO, output="out"), lambda: list(Path("out").rglob("members.csv"))),
        (slow_call_after_a_quick_one, lambda: Path("out/members.csv").exists()),
    ],
    ids=["run", "equilibrium", "basins", "rank", "stability", "report", "model"],
)
def test_ctrl_c_stops_the_engine_wherever_it_is(call, is_due):
    def interrupt():
        while not is_due():
            time.sleep(0.01)
        time.sleep(0.3)
        os.kill(os.getpid(), signal.SIGINT)

    before = set(threading.enumerate())
    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        call()
    # Left alone, each would go on for far longer.
    for thread in set(threading.enumerate()) - before:
        if "work" in thread.name:
            thread.join(5)
            assert not thread.is_alive()
    assert not Path("out/report.html").exists()


def test_a_study_of_the_registry_returns_its_commands_report():
    report = firmnet.study("rank", "tiny.toml", search=False, size=-0.2, progress=False)
    assert report == cli_json("rank", "tiny.toml", "--no-search", "--size=-0.2")
    for name, options, message in [
        ("ranks", {}, "no study.*basins, rank"),
        ("rank", {"serch": False}, 'no option "serch"'),
        ("basins", {"starts": 1.5}, "starts: 1.5 is not a whole number"),
        ("basins", {"sizes": "all"}, "a list of numbers"),
    ]:
        with pytest.raises(firmnet.InputError, match=message):
            firmnet.study(name, "tiny.toml", **options)
