"""Buffers, scenario files and their answers, as a user meets them."""

import json
import math
import random
from pathlib import Path

import pandas as pd
import pytest
from conftest import ROOT, cli, cli_json, refusal, sets

TABLE = ROOT / "examples/table.csv"
LOCKDOWN = ROOT / "examples/lockdown/lockdown.toml"
SMALL = f'[network]\nkind = "table"\nfile = "{TABLE}"\n[model]\nspeed = 0.3\n[start]\nsize = 0\n[run]\nsteps = 200\n'


def run(*settings, experiment="small.toml", folder="out"):
    Path("small.toml").write_text(SMALL)
    done = cli("run", experiment, "-o", folder, "--overwrite", *sets(*settings))
    return pd.read_csv(f"{folder}/members.csv"), done


def test_a_file_gives_the_results_of_the_same_list():
    draw = random.Random(1)
    keys = [draw.choice(["z", "theta", "capacity", "labour_scale"]) for _ in range(300)]
    rows = pd.DataFrame(
        {
            "firm": "" if key == "labour_scale" else draw.choice(["AGR", "Energy", "MAN", "SER"]),
            "key": key,
            "size": round(draw.uniform(-0.03, 0.02), 4),
            "start": draw.randint(1, 150),
            "duration": draw.randint(0, 9),
            "recovery": draw.choice([0, 0, 1.5]),
        }
        for key in keys
    )
    rows.to_csv("rows.csv", index=False, sep=";", decimal=",")
    listed = "".join(
        "[[shock]]\n"
        + "".join(
            f"{'firms' if name == 'firm' else name} = {json.dumps(value)}\n"
            for name, value in row.items()
            if value != ""
        )
        for row in rows.to_dict("records")
    )
    Path("listed.toml").write_text(SMALL + listed)
    common = ["model.cover=5", "record.aggregates=true"]
    run(*common, "scenario.file=rows.csv", folder="file")
    run(*common, experiment="listed.toml", folder="list")
    for name in ("members.csv", "aggregates.csv", "bottlenecks.csv"):
        assert Path("file", name).read_bytes() == Path("list", name).read_bytes()
    cli("run", "file/experiment.toml", "-o", "plain", "--backend=reference")
    assert list(pd.read_csv("plain/aggregates.csv").output) == pytest.approx(
        list(pd.read_csv("file/aggregates.csv").output), rel=1e-9
    )


@pytest.mark.parametrize(
    ("text", "parts"),
    [
        ("firm,size\nAGR,-0.1\nEnergie,-0.2\n", ["line 3", '"Energie"', 'Did you mean "Energy"']),
        ("firm,size\nAGR,-20\n", ["line 2", "fraction"]),
        ("firm,size,start\nAGR,,3\n", ["line 2", "no size"]),
        ("firm,size,key\nAGR,-0.1,capasity\n", ["line 2", '"capacity"']),
        ("firm,size,duraton\nAGR,-0.1,3\n", ['"duration"']),
        ("firm,size,start\nAGR,-0.1,2.5\n", ["line 2", "start"]),
        ("name,size\nAGR,-0.1\n", ['no column "firm"']),
        ("firm,key,size\nAGR,labour_scale,-0.1\n", ["line 2", "household"]),
    ],
)
def test_a_bad_row_is_named(text, parts):
    Path("small.toml").write_text(SMALL)
    Path("bad.csv").write_text(text)
    message = refusal("run", "small.toml", "-o", "out", "--set=scenario.file=bad.csv")
    assert [part for part in ["bad.csv", *parts] if part not in message] == []


def test_buffers_say_what_they_need():
    Path("small.toml").write_text(SMALL)
    assert "q = 0" in refusal("run", "small.toml", "-o", "out", *sets("model.cover=3", "model.q=0.5"))
    assert "at most 1.25" in refusal("run", LOCKDOWN, "-o", "out", "--set=scenario.scale=1.3")
    assert "model.cover is not given" in run("model.refill=3")[1].stderr
    members, _ = run("model.cover=3", "model.b=1", "model.productivity=0.2")
    assert members.regime[0] == "invalid" and "equilibrium" in members.pattern[0]


def test_the_causes_add_up_to_the_loss_and_name_the_scarce_input():
    members, done = run("run.steps=400", experiment=LOCKDOWN)
    causes = pd.read_csv("out/bottlenecks.csv")
    assert causes.loss.sum() == pytest.approx(members.cumulative_loss.mean(), rel=1e-9)
    assert causes.loss[causes.limit == "shock"].item() == pytest.approx(members.direct_loss.mean(), rel=1e-9)
    assert causes.input[causes.limit == "input"].iloc[0] == "Transport"
    assert "short of Transport" in done.stdout and "model.cover" not in done.stdout
    page = Path("out/report.html").read_text()
    for title in ("Consumption", "Prices", "Output by sector", "Direct and indirect loss", "What cost the output"):
        assert title in page
    for shard in (0, 1):
        cli("run", LOCKDOWN, "-o", shard, "--shard", f"{shard}/2", "--set=run.steps=400")
    cli("merge", 0, 1, "-o", "merged")
    assert Path("merged/bottlenecks.csv").read_bytes() == Path("out/bottlenecks.csv").read_bytes()


def test_the_direct_loss_is_the_shocks_share_of_output():
    members, _ = run(
        "model.cover=20", "shock.key=capacity", "shock.firms=Energy", "shock.size=-0.5", "shock.duration=10"
    )
    assert members.direct_loss[0] == pytest.approx(10 * 0.5 * 1200 / 17700)


def test_criticality_by_firm_or_sector_and_from_labels():
    labels = [f"{region}_{sector}" for region in ("UK", "FR") for sector in ("gas", "food")]
    flows = pd.DataFrame(10, index=labels, columns=labels)
    pd.concat([flows, pd.DataFrame(100, index=["Total output"], columns=labels)]).to_csv("regions.csv")
    closed = [
        "network.file=regions.csv",
        "model.cover=0",
        "run.steps=6",
        "shock.key=capacity",
        "shock.size=-1",
        "shock.start=3",
    ]
    one, done = run(*closed, "shock.firms=UK_gas")
    assert "substitutes" in done.stderr and one.stopped_share[0] == 0.25
    assert run(*closed, "shock.firms=gas")[0].stopped_share[0] == 1
    for text in (
        ",gas,food\ngas,NA,0\nfood,,1\n",
        '"gas" "food"\n"gas" NA 0\n"food" 1 1\n',
        ",UK_food,FR_food\ngas,0,0\n",
        "food,gas,input\n0,1,gas\n1,1,food\n",
    ):
        Path("needs.csv").write_text(text)
        assert run(*closed, "shock.firms=gas", "network.criticality_file=needs.csv")[0].stopped_share[0] == 0.5
    for text, part in ((",gas\ngas,2\n", "0 to 1"), (",a\nb,1\n", "not labelled")):
        Path("needs.csv").write_text(text)
        assert part in refusal("run", "small.toml", "-o", "bad", *sets(*closed, "network.criticality_file=needs.csv"))


def test_a_buffered_run_goes_on_from_its_saved_state():
    whole = ["run.replicas=2", "record.series=level", "record.format=csv", "noise.size=0.01", "run.lyapunov=true"]
    run(*whole, "run.steps=60", experiment=LOCKDOWN, folder="whole")
    run(*whole, "run.steps=30", "run.save_states=true", experiment=LOCKDOWN, folder="first")
    run(
        *whole,
        "run.steps=30",
        "start.kind=saved",
        "start.size=1e-3",
        "start.from=first",
        experiment=LOCKDOWN,
        folder="rest",
    )
    ends = [pd.read_csv(f"{name}/series.csv").query("step == 60").level.to_list() for name in ("whole", "rest")]
    assert ends[0] == ends[1] and len(ends[0]) == 12
    saved = sets("start.kind=saved", "start.size=1e-3", "start.from=first")
    assert "buffers in both" in refusal("run", "small.toml", "-o", "plain", *saved)


def test_stability_gives_the_rate_at_which_a_buffered_economy_returns():
    members, _ = run("model.cover=5", "start.size=1e-3", "run.steps=3000", "run.lyapunov=true")
    report = cli_json("stability", "small.toml", "--set=model.cover=5")
    assert members.lyapunov[0] == pytest.approx(math.log(report["spectral_radius"]), rel=0.05)


def test_rank_by_capacity_with_or_without_the_search():
    flags = ["--key", "capacity", "--size=-0.5", "--set", "model.cover=15"]
    searched = pd.DataFrame(cli_json("rank", TABLE, *flags)["sectors"])
    for shard in (0, 1):
        cli("rank", TABLE, *flags, "--no-search", "-o", shard, "--shard", f"{shard}/2")
    cli("merge", 0, 1, "-o", "merged")
    plain = pd.read_csv("merged/ranking.csv")
    assert list(plain.cumulative_loss) == pytest.approx(list(searched.cumulative_loss))
    assert plain.survived_shock.isna().all() and searched.survived_shock.notna().all()
    assert list(plain.direct_loss) == pytest.approx(list(5 * plain.output_share))
    Path("sectors.csv").write_text("firm,sector\nAGR,goods\nMAN,goods\nENE,NA\nSER,NA\n")
    joined = cli_json("rank", TABLE, *flags, "--no-search", "--by=sector", "--set=network.firms_file=sectors.csv")[
        "sectors"
    ]
    assert {row["firm"]: row["output_share"] for row in joined}["goods"] == pytest.approx(5400 / 17700)
    assert len(joined) == 5


def test_a_loss_that_dwarfs_the_direct_one_names_the_cure():
    assert "model.cover" in cli("rank", TABLE, "--no-search").stdout
    assert "model.cover" not in cli("rank", TABLE, "--no-search", "--set=model.cover=15").stdout
    assert "model.cover" in run("shock.firms=AGR", "shock.size=-0.2", "shock.duration=10")[1].stdout
