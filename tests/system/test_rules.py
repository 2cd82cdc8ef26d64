"""Users' rules, from the command line and from Python."""

import json
import pickle
import shutil
from pathlib import Path

import firmnet
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, cli, cli_json, refusal, sets

BASE = {"network": {"firms": 9, "degree": 3}, "model": {"speed": 0.3, "epsilon": 10}}
# It has memory of each kind: a firm's, the economy's, a plan's, and draws.
REMEMBERS = BASE | {
    "include": ["learning", "central_bank"],
    "rules": {"skill": "0.9 * skill[-1] + 0.001 * normal()", "z": "usual * exp(skill[-1])"},
    "start": {"size": 0.05},
}


def members(experiment, settings=None, **options):
    return firmnet.run(experiment, set=settings, progress=False, **options).members


def ruled(steps=3000, **rules):
    return BASE | {"rules": rules, "run": {"steps": steps, "window": min(steps, 500)}}


def written(text):
    Path("mine.toml").write_text("[network]\nfirms = 9\ndegree = 3\n" + text)
    return "mine.toml"


@pytest.mark.parametrize(
    ("rules", "parts", "marked"),
    [
        ('target = "usual * levle"', ["line 5", "levle is unknown", "Did you mean level?"], "levle"),
        ('a = "c + 1"\nc = "2 * a"\ncost = "a"', ["circle", "a -> c -> a", "a[-1]"], "a"),
        ('target = "usual * sales"', ["sales is not yet known when target is decided", "sales[-1]"], "sales"),
        ('gap = "sales"\ntarget = "gap"', ["gap uses sales", "gap[-1]"], "gap"),
        ('wage_move = "0.1 * price"', ["one number for the economy", "mean"], "price"),
        ('budget = "usual + normal()"', ["common_normal()"], "normal()"),
        ('outside_demand = "1 - 2"', ["always -1", "at least 0"], "1 - 2"),
        ('cost = "usual * (1 + 2"', ["line 5"], None),
        ('cost = "expp(usual)"', ["exp"], "expp"),
        ('cost = "usual + model.alpha"', ["Write alpha"], "model.alpha"),
        ('price = "1"', ["price_move"], None),
        ('cost = "' + "(" * 200 + "1" + ")" * 200 + '"', ["limit of 100"], None),
        ('cost = "' + "1+" * 6000 + '1"', ["limit of 10000"], None),
    ],
    ids=range(13),
)
def test_a_mistake_is_marked_and_explained(rules, parts, marked):
    said = refusal("run", written(f"[rules]\n{rules}\n"), "-o", "out")
    assert [part for part in parts if part not in said] == [], said
    assert not Path("out").exists()
    if marked:
        line, marks = said.splitlines()[-2:]
        assert line[marks.index("^") :][: len(marks.strip())] == marked, said


@pytest.mark.parametrize(
    ("setting", "part"),
    [
        ("include=stiky", 'Did you mean "sticky"'),
        ("parameters.gian=1", 'Did you mean "parameters.gain"'),
        ("record.measures=price", "mean(price)"),
        ("record.series=sals", 'Did you mean "sales"'),
        ("run.until=price > 2", "one number for the economy"),
        ("initial.expected_demand=sales", "not known before step 1"),
        ("shock.key=parameters.gian", 'Did you mean "parameters.gain"'),
        ("model.kind=naive", "the naive model has no [rules]"),
    ],
)
def test_a_wrong_key_for_rules_is_refused(setting, part):
    Path("mine.toml").write_text('include = "learning"')
    assert part in refusal("run", "mine.toml", "-o", "out", "--set", setting)


@pytest.mark.parametrize("where", [{"lanes": "members"}, {"lanes": "firms"}, {"backend": "reference"}])
def test_a_rule_that_fails_is_named_and_is_no_collapse(where):
    firms = pd.DataFrame({"firm": list("abcdefghi"), "edge": [99, 99, 7.5, 99, 7.5, 99, 99, 99, 99]})
    for rule, what in [("usual * sqrt(min(1, edge - step))", "NaN"), ("min(usual, edge - step)", "a negative")]:
        experiment = ruled(cost=rule) | {"parameters": {"edge": 1}}
        row = members(experiment, firms=firms, **where).iloc[0]
        assert (row.regime, row.steps_run) == ("invalid", 8)
        assert row.pattern.startswith(f"the rule cost gave {what}") and row.pattern.endswith("firm c in step 8")
    experiment = ruled(cost="1.0001 * usual", target="0.999 * usual", wage_move="usual * sqrt(min(1, 7.5 - step))")
    assert members(experiment, **where).pattern[0] == "the rule wage_move gave NaN in step 8"


def test_a_collapse_is_not_blamed_on_a_rule_that_only_saw_it():
    experiment = ruled(ratio="sum(price * sales)^2 / sum(next_price * next_level)^2", cost="usual + 0 * ratio[-1]")
    for precision in ("f64", "f32"):
        row = members(experiment, {"model.speed": 40, "model.sigma": 3}, precision=precision).iloc[0]
        assert (row.regime, row.pattern) == ("collapse", "blow_up")


def test_measuring_changes_no_trajectory_and_a_flawed_measure_says_why():
    sweep = {"sweep.key": "model.speed", "sweep.values": [0.02, 0.3, 0.9], "run.steps": 5000, "model.epsilon": 1}
    plain = members(BASE, sweep)
    measured = members(
        BASE | {"rules": {"spread": "highest(price) / lowest(price)"}},
        sweep | {"record.measures": ["spread", "output"]},
    )
    pd.testing.assert_frame_equal(measured[plain.columns], plain, check_exact=True)
    lived = measured[measured.stop != "blew_up"]
    assert (lived.output_last == lived.output).all() and (lived.spread_min > 1).all() and len(lived) == 2
    flawed = members(ruled(600, late="log(550 - step)"), {"record.measures": "late"}).iloc[0]
    assert (flawed.regime, flawed.pattern) == ("competitive", "the rule late gave NaN in step 551")
    assert np.isnan(flawed.late_mean)


def test_measures_are_those_of_the_recorded_path():
    settings = {"run.steps": 90, "run.window": 40, "record.series": ["trend", "skill"], "record.measures": "trend"}
    result = firmnet.run(REMEMBERS, set=settings, progress=False)
    path = result.series.trend.sel(member=0).to_numpy()[-40:]
    got = result.members.iloc[0][[f"trend_{name}" for name in ("mean", "sd", "min", "max", "last")]]
    np.testing.assert_allclose(got.to_numpy(float), [path.mean(), path.std(), path.min(), path.max(), path[-1]], 1e-10)
    assert result.series.skill.dims == ("member", "step", "firm") and result.members.noisy[0] == 1


def test_until_ends_a_member_in_the_first_step_that_meets_it():
    experiment = BASE | {"run": {"steps": 5000, "until": "step >= when"}, "record": {"measures": "step"}}
    rows = members(experiment, {"sweep.key": "parameters.when", "sweep.values": [1, 77, 4000, 9999]})
    assert list(rows.stop) == ["reached"] * 3 + ["finished"]
    assert list(rows.steps_run) == list(rows.step_last) == [1, 77, 4000, 5000]
    assert list(rows.regime) == ["undecided"] * 3 + ["competitive"]


@pytest.mark.parametrize("quick", [False, True])
def test_an_economy_is_not_settled_while_a_variable_moves_toward_a_threshold(quick):
    experiment = ruled(debt="debt[-1] + 1e-6", cost="usual * if(debt > 0.012, 1.5, 1)")
    early, late = (members(experiment, {"run.steps": steps}, quick=quick).iloc[0] for steps in (11000, 20000))
    assert (early.stop, early.regime, early.pattern) == ("finished", "undecided", "variables_move")
    assert late.steps_run > 12000 and late.distance > 0.1 and late.regime != "competitive"
    resting = members(BASE | {"include": "central_bank"}, quick=quick).iloc[0]
    assert (resting.stop, resting.regime) == ("settled", "competitive")


def test_rules_that_move_the_equilibrium_are_reported():
    experiment = written('[rules]\ncost = "1.1 * usual"\nwage_move = "usual"\n')
    assert "not at rest" in cli("run", experiment, "-o", "out", *sets("model.speed=0.3", "model.epsilon=10")).stderr
    assert json.loads(Path("out/run.json").read_text())["equilibrium_at_rest"] is False
    assert "not at rest" in Path("out/report.html").read_text()
    assert pd.read_csv("out/members.csv").regime[0] != "competitive"
    assert "has no stability" in refusal("stability", experiment)
    # This one needs its variable to settle first.
    assert cli("rules", "learning", "--set", "initial.expected_demand=0").stderr == ""


def test_the_rules_written_out_in_full_are_the_model():
    rules = {
        "price_move": "-2 * alpha * rel(supply, demand) - 2 * alpha_prime * rel(price * sales, cost)",
        "target": "level * exp(2 * beta * rel(price * expected_demand, expected_cost) "
        "- 2 * beta_prime * rel(supply, expected_demand))",
        "wage_move": "2 * omega * tension",
    }
    own, usual = (firmnet.stability(experiment) for experiment in (BASE | {"rules": rules}, BASE))
    assert own["spectral_radius"] == pytest.approx(usual["spectral_radius"], rel=1e-8)


def test_a_variable_is_a_coordinate_of_stability_and_of_the_lyapunov_exponent():
    experiment = BASE | {
        "parameters": {"keep": 0.99},
        "rules": {"mood": "keep * mood[-1]", "cost": "usual * exp(1e-3 * mood[-1])"},
    }
    report = firmnet.stability(experiment, critical="parameters.keep=0.5:1.4")
    assert report["spectral_radius"] == pytest.approx(0.99)
    assert report["dimension"] == firmnet.stability(BASE)["dimension"] + 1
    assert report["critical"][0]["crossings"][0]["value"] == pytest.approx(1, abs=1e-4)
    assert members(experiment, {"parameters.keep": 1.5, "run.lyapunov": True}).lyapunov[0] == pytest.approx(
        np.log(1.5), rel=0.02
    )


@pytest.mark.parametrize("precision", ["f64", "f32"])
def test_a_run_in_two_parts_has_the_bits_of_one(precision):
    def run(folder, steps, more):
        settings = {"run.steps": steps, "run.save_states": True, "run.window": 5, "run.replicas": 2} | more
        return members(REMEMBERS, settings, output=folder, precision=precision)

    run("whole", 60, {})
    run("first", 23, {})
    run("second", 37, {"start.kind": "saved", "start.from": "first", "start.size": 1e-3})
    assert Path("second/states.bin").read_bytes() == Path("whole/states.bin").read_bytes()


def test_rules_can_be_added_to_a_saved_state():
    before = members(BASE, {"run.steps": 9, "run.save_states": True, "start.size": 0.1}, output="first")
    experiment = ruled(1, first="first[-1]") | {
        "initial": {"first": "log(mean(price / equilibrium_price))"},
        "record": {"measures": "first"},
    }
    row = members(experiment, {"start.kind": "saved", "start.from": "first"}).iloc[0]
    assert row.steps_run == 10 and row.first_last == pytest.approx(before.price_level[0], rel=1e-12)


def test_a_stored_experiment_holds_its_rules_through_shards_and_relabelling():
    Path("sets").mkdir()
    shutil.copy(ROOT / "configs/rules/central_bank.toml", "sets/bank.toml")
    Path("sets/all.toml").write_text('include = ["bank.toml", "sticky"]\n[parameters]\nresponse = 1\n')
    Path("mine.toml").write_text(
        'include = "sets/all.toml"\nnetwork = {firms = 9, degree = 3}\nrun.steps = 300\nrecord.measures = ["trend"]\n'
        '[rules]\nsaved = """\n  if(savings == 0,\n     0, usual)"""\n'
        '[[sweep]]\nkey = "parameters.attention"\nfrom = 0.1\nto = 0.9\ncount = 5\n'
    )
    cli("run", "mine.toml", "-o", "whole")
    for shard in range(2):
        cli("run", "mine.toml", "-o", f"part{shard}", "--shard", f"{shard}/2")
    shutil.rmtree("sets")
    cli("merge", "part0", "part1", "-o", "merged")
    assert cli("run", "whole/experiment.toml", "-o", "again").stderr.count("warning") == 0
    cli("relabel", "whole", "-o", "relabelled")
    for folder in ("merged", "again", "relabelled"):
        assert Path(folder, "members.csv").read_text() == Path("whole/members.csv").read_text(), folder
    listing = cli("rules", "whole/experiment.toml").stdout
    assert "response = 1\n" in listing and "saved = if(savings == 0, 0, usual)" in listing
    assert (
        listing.index("rate =") < listing.index("budget =") < listing.index("price_move =") < listing.index("trend =")
    )


def test_includes_that_loop_or_clash_say_so():
    Path("a.toml").write_text('include = "b.toml"')
    Path("b.toml").write_text('include = "a.toml"')
    assert "includes itself" in refusal("rules", "a.toml")
    Path("b.toml").write_text('rules.wage_move = "0"')
    Path("a.toml").write_text('include = ["sticky", "b.toml"]')
    assert "rules.wage_move replaces the one of the ready set sticky" in cli("rules", "a.toml").stderr
    done = cli("rules", "a.toml", "--set", "rules.wage_move=")
    assert done.stderr == "" and "wage_move =" not in done.stdout


def test_a_parameter_is_drawn_shocked_and_varied_by_a_model():
    experiment = BASE | {
        "parameters": {"own": {"uniform": [1, 2]}, "common": 4},
        "rules": {"both": "own * common"},
        "shock": [{"key": "parameters.own", "firms": ["f02"], "size": -0.5, "start": 2, "duration": 1}],
        "run": {"steps": 3},
    }
    model = firmnet.Model(experiment, ["parameters.common"], ["both", "common"])
    paths = model([[1.0], [3.0]])
    own = paths[0, 0, :9]
    assert len(set(own)) == 9 and ((own >= 1) & (own <= 2)).all()
    np.testing.assert_array_equal(paths[1, :, 1], 3 * own[1] * np.array([1, 0.5, 1]))
    np.testing.assert_array_equal(paths[:, :, 9], [[1] * 3, [3] * 3])


@pytest.mark.parametrize("backend", ["cpu", "reference"])
def test_live_members_keep_their_variables(backend):
    def made():
        return firmnet.Ensemble(REMEMBERS, set={"run.replicas": 2, "record.measures": "trend"}, backend=backend)

    whole, parts = made(), made()
    whole.step(30)
    parts.step(11)
    parts = pickle.loads(pickle.dumps(parts))
    parts.take([0, 1, 1])
    parts.step(19)
    for name in ("price", "skill", "trend", "expected_demand"):
        np.testing.assert_allclose(parts.get(name), whole.get(name)[[0, 1, 1]], rtol=0 if backend == "cpu" else 1e-9)
    np.testing.assert_allclose(parts.members.trend_last, parts.get("trend"), rtol=1e-9)
    parts.put("trend", [0, 0.01, 0.01])
    parts.put("attention", [0.1, 0.1, 0])
    parts.step()
    assert parts.get("trend")[2] == 0.01 != parts.get("trend")[1]
    with pytest.raises(firmnet.InputError, match="not kept between steps"):
        parts.get("rate")


def test_studies_and_mixed_precision_follow_the_rules():
    experiment = written("[model]\nspeed = 0.3\nepsilon = 10\n[run]\nsteps = 2000\nwindow = 500\n")
    losses = []
    for more in ([], sets("include=learning", "parameters.gain=0.8")):
        ranking = cli_json("rank", experiment, "--no-search", "-o", f"rank{len(more)}", *more)
        losses.append(ranking["sectors"][0]["cumulative_loss"])
    assert losses[0] != losses[1]
    trap = sets("rules.target=usual * if(highest(price / equilibrium_price) > 1.05, 0.5, 1)")
    assert cli("basins", experiment, "-o", "plain").stdout != cli("basins", experiment, "-o", "trap", *trap).stdout
    scan = {"include": "sticky", "sweep.key": "model.speed", "sweep.values": [0.02, 0.3, 0.9], "run.steps": 4000}
    assert list(members(BASE, scan, precision="mixed").regime) == list(members(BASE, scan).regime)


def test_the_ready_map_of_cascades_shows_its_measure():
    cli("run", "cascades", "-o", "out", *sets("sweep.0.count=4", "sweep.1.values=[3, 6]"))
    share = pd.read_csv("out/members.csv").set_index(["network.sectors", "parameters.credit"]).closed_share_mean[6]
    assert share[0.25] > 0.05 and share[4] == 0
    assert Path("out/report.html").read_text().count(">closed_share_mean<") == 1


def test_the_manual_has_every_name_and_ready_set():
    listing = cli("rules").stdout
    names = [line[2:].split()[0] for line in listing.split("\n\n")[0].splitlines()[1:]]
    names += [line.split()[0] for line in listing.split("\n\n")[-1].splitlines()[1:]]
    manual = (ROOT / "docs/rules.md").read_text()
    assert "bankruptcy" in names and [name for name in names if f"`{name}`" not in manual] == []
