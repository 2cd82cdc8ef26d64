import shlex
from pathlib import Path

import firmnet
import numpy as np
import pandas as pd
import pytest
from conftest import cli, cli_json, refusal, sets

SIX_FIRMS = {"seed": 2, "network": {"firms": 6, "degree": 2}, "model": {"sigma": 2, "speed": 0.6}, "start.size": 0.5}
CALM = {"network": {"firms": 4, "degree": 2}, "model": {"speed": 0.3, "epsilon": 10}, "run.steps": 3000}


def attractors(experiment, **options):
    return firmnet.attractors(experiment, progress=False, **options)


def driven_by(formula, first, **more):
    """Firms that react to nothing, and whose productivity follows a map x from a value that each start chooses."""
    rules = {"x": formula, "z": "usual * (1 + 0.02 * x[-1])"}
    rules |= {
        "price_move": "log(equilibrium_price / price)",
        "wage_move": "0",
        "target": "equilibrium_level / 2",
        "saved": "0",
    }
    return CALM | {"rules": rules, "initial": {"x": first}, "start.size": 0.01} | more


def test_two_cycles_of_one_regime_are_told_apart_with_their_exact_periods():
    found = attractors(SIX_FIRMS, starts=300)
    first, second = found["points"][0]["attractors"][:2]
    assert (first["period"], second["period"], first["regime"]) == (18, 4, "oscillating")
    assert first["low"] < 0.79 < first["high"] and second["low"] < 0.2 < second["high"]
    assert first["pattern"] == "depressed" and first["lowest_output"] < first["output"] < 1e-6
    assert found.table()["share"].sum() == pytest.approx(1)
    assert (found.table("starts")["attractor"] == 0).sum() == first["starts"]

    cli(*shlex.split(second["replay"])[1:], *sets("run.steps=200"), cwd=found.folder)
    prices = firmnet.load(found.folder / "replay").series["price"].to_numpy()[0]
    assert np.allclose(prices[4:], prices[:-4], rtol=1e-7) and not np.allclose(prices[2:], prices[:-2], rtol=1e-3)


def test_the_default_economy_has_two_branches_and_neighbours_find_what_starts_miss():
    sweep = [{"key": "model.speed", "values": [0.45, 0.36, 0.5, 0.4]}]
    found = attractors({"sweep": sweep, "start.size": 1e-6, "run.steps": 10000}, starts=2)
    table = found.table().set_index(["model.speed", "regime"])
    assert table.groupby("regime")["branch"].nunique().to_dict() == {"competitive": 1, "deflationary": 1}
    assert sorted(table.xs("competitive", level=1).index) == [0.4, 0.45, 0.5]
    assert list(table.xs("deflationary", level=1).sort_index()["share"]) == [1, 0, 0, 0]
    assert table.loc[(0.5, "deflationary"), "found_from"] == "neighbour" and (table["period"] == 1).all()
    assert found["points"][3]["attractors"][0]["jumps"] == [{"member": 1, "attractor": 0}]


@pytest.mark.filterwarnings("ignore:.*not at rest")
def test_the_logistic_map_has_one_attractor_at_each_point_whatever_its_phase():
    first = "0.5 + 0.4 * rel(mean(price / equilibrium_price), 1)"
    sweep = [{"key": "parameters.r", "values": [2.8, 3.2, 3.5, 3.56, 3.6, 3.835, 3.99]}]
    found = attractors(driven_by("r * x[-1] * (1 - x[-1])", first, sweep=sweep), starts=40)
    periods = [[one["period"] for one in point["attractors"]] for point in found["points"]]
    assert periods == [[1], [2], [4], [8], [None], [3], [None]]
    assert all(point["unresolved"]["starts"] == 0 for point in found["points"])


@pytest.mark.filterwarnings("ignore:.*not at rest")
def test_two_chaotic_attractors_stay_two():
    first = "rel(mean(price / equilibrium_price), 1)"
    (point,) = attractors(driven_by("2.55 * x[-1] * (1 - x[-1]^2)", first), starts=60)["points"]
    assert [one["period"] for one in point["attractors"]] == [None, None]
    assert all(one["low"] < 0.5 < one["high"] and one["escaped"] == 0 for one in point["attractors"])


@pytest.mark.filterwarnings("ignore:.*not at rest")
def test_swings_that_end_later_are_no_attractor():
    experiment = driven_by("if(step < 7000, 3.99 * x[-1] * (1 - x[-1]), 0)", "0.3")
    (point,) = attractors(experiment, starts=8)["points"]
    assert point["unresolved"]["passing"] == 8 and [one["period"] for one in point["attractors"]] == [1]


@pytest.mark.filterwarnings("ignore:.*(replaces its sweep|no effect here)")
def test_crises_are_one_attractor():
    (point,) = attractors("paper/crises", set={"start.size": 0.001, "model.speed": 0.53}, starts=12)["points"]
    assert [(one["regime"], one["period"], one["share"]) for one in point["attractors"]] == [("crises", None, 1)]


def test_noise_is_taken_away_before_the_verdict():
    (point,) = attractors(CALM | {"noise.size": 0.01, "start.size": 0.01}, starts=6)["points"]
    assert [(one["regime"], one["share"], one["output"]) for one in point["attractors"]] == [
        ("competitive", 1, pytest.approx(1))
    ]


@pytest.mark.filterwarnings("ignore:.*not at rest")
def test_a_map_of_starts_has_the_exponent_of_a_smooth_border():
    sweep = [{"key": f"start.{key}", "from": -0.03, "to": 0.03, "count": 32} for key in ("price", "level")]
    first = "mean(price / equilibrium_price) - 1 + 0.37 * (mean(level / equilibrium_level) - 1)"
    experiment = driven_by("if(x[-1] > 0, 1, -1)", first, sweep=sweep) | {"start.kind": "uniform", "start.size": 0.001}
    found = attractors(experiment)
    (point,) = found["points"]
    assert [one["share"] for one in point["attractors"]] == [0.5, 0.5]
    assert point["uncertainty_exponent"] == pytest.approx(1, abs=0.1)
    starts = found.table("starts")
    assert (starts.groupby(starts["start.price"] + 0.37 * starts["start.level"] > 0)["attractor"].nunique() == 1).all()
    assert np.asarray(found.plot("map").axes[0].images[0].get_array())[0, -1] == starts["attractor"][31 * 32]
    cli(*shlex.split(point["attractors"][1]["replay"])[1:], cwd=found.folder)
    assert pd.read_csv(found.folder / "replay/members.csv")["output"][0] == pytest.approx(
        point["attractors"][1]["output"]
    )


def test_collapse_has_a_share_and_no_state_and_bad_options_are_refused():
    Path("slow.toml").write_text("[network]\nfirms = 8\ndegree = 3\n[model]\nspeed = 0.02\n")
    (only,) = cli_json("attractors", "slow.toml", "--starts", 5)["points"][0]["attractors"]
    assert (only["regime"], only["share"], only["period"], only["state"]) == ("collapse", 1, None, None)
    assert "out of range" in refusal("attractors", "slow.toml", "--starts=-1")
    assert "full model" in refusal("attractors", "slow.toml", *sets("model.kind=naive"))
