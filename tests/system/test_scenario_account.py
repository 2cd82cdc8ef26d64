"""A scenario's account is of the run itself, and is measured from the same economy unshocked."""

import re
import shutil
from pathlib import Path

import firmnet
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, cli, refusal, sets
from test_gpu_path import EMULATOR, RUNNER, needs_runner, on

TABLE = ROOT / "examples/tariff/table.csv"
BUFFERED = f'[network]\nkind = "table"\nfile = "{TABLE}"\n[model]\nspeed = 0.3\ncover = 5\n[start]\nsize = 0\n'
CUT = ["shock.key=capacity", "shock.firms=ENE", "shock.size=-0.4", "shock.start=10", "shock.duration=30"]
OPEN = ["include=open_economy", "network.household=Households", "network.imports=Imports"]


def run(*settings, folder="out", flags=(), **options):
    Path("e.toml").write_text(BUFFERED + "[run]\nsteps = 400\nwindow = 100\n")
    by_key = {setting.split("=")[0]: setting for setting in settings}
    for swept in re.findall(r'key = "([^"]+)"', by_key.get("sweep", "")):
        by_key.pop(swept, None)
    return cli("run", "e.toml", "-o", folder, "--overwrite", *sets(*by_key.values()), *flags, **options)


def table(name, folder="out"):
    return pd.read_csv(f"{folder}/{name}.csv")


def accounts_in(folder):
    files = [*Path(folder).glob("scenario_*.csv"), Path(folder) / "bottlenecks.csv"]
    return {file.name: file.read_text() for file in files}


def sweep(key, values):
    return f'sweep=[{{key = "{key}", values = {values}}}]'


@pytest.mark.parametrize(
    "settings",
    [
        [sweep("shock.start", [10, 600, 1200]), "run.steps=3000"],
        [sweep("run.steps", [50, 2000])],
        ["run.replicas=200", "model.cover={uniform = [1, 9]}"],
        ["run.replicas=3", "noise.size=0.01", "run.calm_steps=500"],
        ["run.steps=3000000", "shock.recovery=20"],
        ["shock.size=-0.99", "model.cover=0", "model.restart=0", "model.speed=0.9"],
        ["run.precision=mixed", sweep("model.speed", [0.2, 0.3, 0.6])],
        ["rules.z=usual * (1 - 0.02 * (level < 0.9 * equilibrium_level))"],
        ["run.lyapunov=true", "run.save_states=true", *OPEN],
    ],
    ids=lambda settings: re.sub(r"\W+", "_", settings[0])[:30],
)
def test_it_agrees_with_members_csv(settings):
    run(*CUT, *settings)
    members, own, causes = table("members"), table("scenario_members"), table("bottlenecks")
    tolerance = 1e-4 if "run.precision=mixed" in settings else 1e-8
    assert len(own) == len(members)
    assert own.direct_loss.to_numpy() == pytest.approx(members.direct_loss, rel=1e-9)
    assert causes.loss.sum() == pytest.approx(members.cumulative_loss.mean(), rel=tolerance)
    resting = own.unshocked_move < 1e-6
    assert own.loss[resting].to_numpy() == pytest.approx(members.cumulative_loss[resting], rel=tolerance, abs=1e-4)
    assert own.peak_loss[resting].to_numpy() == pytest.approx(members.peak_loss[resting], abs=1e-5)
    paths = table("scenario_paths")
    lost = ((1 - paths.output) * paths.steps).groupby(paths.cell).sum()
    assert lost.mean() == pytest.approx(own.loss.mean(), rel=1e-7, abs=1e-7)


def test_keeping_it_changes_no_other_result():
    settings = [*CUT, *OPEN, "run.replicas=3", "noise.size=0.01", "record.format=csv", "record.every=7"]
    settings += ['record.series=["limit", "hired", "price", "consumer_prices"]', "run.save_states=true"]
    run(*settings, folder="kept")
    run(*settings, "scenario.accounts=0", folder="bare")
    for name in ("members.csv", "series.csv", "aggregates.csv", "states.bin"):
        assert Path("kept", name).read_bytes() == Path("bare", name).read_bytes()
    assert not Path("bare/bottlenecks.csv").exists()


def test_the_order_of_a_sweep_changes_nothing():
    for folder, starts in (("up", [10, 600, 1200]), ("down", [1200, 600, 10])):
        run(*CUT, "run.steps=3000", sweep("shock.start", starts), folder=folder)
    pd.testing.assert_frame_equal(table("bottlenecks", "up"), table("bottlenecks", "down"))


def test_a_member_that_has_settled_is_not_run_on_and_its_prices_still_drift():
    settings = [*CUT, "shock.size=-0.01", "run.steps=20000", "shock.duration=99999", "calendar.first_date=2000-01-01"]
    run(*settings, folder="settled")
    assert table("members", "settled").steps_run.item() < 10000
    run(*settings, "run.early_stop=false")
    months = table("scenario_months")
    assert abs(np.log(months.consumer_prices.iloc[-1] / months.consumer_prices.iloc[-100])) > 0.1
    pd.testing.assert_frame_equal(table("scenario_months", "settled"), months, rtol=1e-5, atol=0)


@pytest.mark.parametrize(
    ("flags", "module"),
    [
        (["--lanes=members", "--threads=1"], None),
        (["--lanes=firms"], None),
        (["--backend=cuda", "--cuda-path=resident"], EMULATOR),
        (["--backend=cuda", "--cuda-path=phase"], EMULATOR),
        pytest.param(["--backend=cuda"], RUNNER, marks=needs_runner),
    ],
    ids=["members", "firms", "resident", "phase", "ptx"],
)
@pytest.mark.parametrize("rules", [[], OPEN], ids=["buffers", "open"])
def test_every_back_end_keeps_the_same(flags, module, rules):
    settings = [
        *CUT,
        *rules,
        "run.steps=70",
        sweep("shock.size", [-0.2, -0.9]),
        "record.aggregates=true",
        "record.every=4",
    ]
    run(*settings, folder="usual", flags=["--backend=cpu"])
    run(*settings, flags=flags, env=on(module) if module else None)
    assert accounts_in("out") == accounts_in("usual")
    assert Path("out/aggregates.csv").read_text() == Path("usual/aggregates.csv").read_text()


def test_the_reference_names_the_same_causes():
    run(*CUT, "run.steps=60", "shock.size=-0.9", folder="fast")
    run(*CUT, "run.steps=60", "shock.size=-0.9", flags=["--backend=reference"])
    pd.testing.assert_frame_equal(table("bottlenecks"), table("bottlenecks", "fast"), rtol=1e-6)
    assert "Energy" in set(table("bottlenecks").input)


def test_shards_and_a_member_alone_keep_the_same():
    axes = 'sweep=[{key = "shock.size", values = [-0.1, -0.5, -0.7]}, {key = "model.speed", values = [0.25, 0.3]}]'
    settings = [*CUT, axes, "run.replicas=2", "noise.size=0.003", "calendar.first_date=2024-02-10"]
    run(*settings)
    for shard in range(3):
        run(*settings, folder=shard, flags=["--shard", f"{shard}/3"])
    cli("merge", 0, 1, 2, "-o", "merged")
    assert accounts_in("merged") == accounts_in("out")
    run(*settings, folder="alone", flags=["--member", 11])
    assert list(table("scenario_members", "alone").iloc[0]) == list(table("scenario_members").iloc[11])


def test_the_chunks_of_an_older_release_get_their_books():
    shutil.copytree(ROOT / "tests/fixtures/format-2/unfinished", "old")
    cli("run", "old/experiment.toml", "-o", "new")
    cli("run", "old/experiment.toml", "-o", "old", "--resume")
    assert accounts_in("old") == accounts_in("new")
    assert len(table("scenario_members", "old")) == len(table("members", "old"))
    shards = Path(shutil.copytree(ROOT / "tests/fixtures/format-2/shards", "shards"))
    cli("merge", shards / "0", shards / "1", "-o", "merged")
    assert accounts_in("merged") == accounts_in("new")


def test_a_saved_start_has_one_too():
    run("run.steps=50", "run.save_states=true", folder="first")
    run(*CUT, "shock.start=60", "start.kind=saved", "start.from=first")
    run(*CUT, "shock.start=60", "run.steps=450", folder="whole")
    pd.testing.assert_frame_equal(table("bottlenecks"), table("bottlenecks", "whole"))


def test_members_that_keep_none_are_counted():
    done = run(*CUT, "run.replicas=5", sweep("shock.size", [-0.1, -0.2]), "scenario.accounts=7")
    assert "is of 6 of the 10 members. Left out: 4 beyond scenario.accounts" in done.stdout
    done = run(*CUT, "run.until=output < 0.9", sweep("shock.size", [-0.01, -0.9]))
    assert "is of 1 of the 2 members. Left out: 1 stopped by run.until" in done.stdout
    assert "is of 1 of the 2 members" in Path("out/report.html").read_text()


def test_a_large_sweep_tables_only_its_costliest_points():
    done = run(*CUT, "run.steps=50", 'sweep=[{key = "shock.size", from = -0.01, to = -0.5, count = 300}]')
    members = table("scenario_members")
    assert set(table("scenario_paths").cell) == set(members.nlargest(256, "loss").member)
    assert len(members) == table("scenario_causes").cell.nunique() == 300
    assert "the 256 costliest of 300 points" in done.stdout


def test_an_economy_that_does_not_rest_is_not_charged_to_the_scenario():
    Path("rows.csv").write_text("firm,key,size,start,duration\nAGR,capacity,-0.01,10,10\n")
    done = run("scenario.file=rows.csv", "scenario.scale=0", "model.speed=0.05", "start.size=0.001")
    assert table("members").cumulative_loss.item() > 0.1
    assert table("scenario_members").loss.item() == 0
    assert list(table("bottlenecks").limit) == ["unshocked"]
    assert re.search("warning: .*unshocked.* does not stay at rest", done.stderr)
    assert 'class="warning">Unshocked' in Path("out/report.html").read_text()
    assert "unshocked" not in run(*CUT).stderr


def test_any_shock_to_a_table_is_measured_from_the_unshocked_economy():
    Path("bare.toml").write_text(
        f'[network]\nkind = "file"\nfile = "{TABLE}"\n[model]\nspeed = 0.05\n[run]\nsteps = 900\n'
    )
    done = cli("run", "bare.toml", "-o", "out", *sets("shock.size=-1e-9", "shock.start=5", "shock.duration=1"))
    assert "does not stay at rest" in done.stderr
    assert table("scenario_members").unshocked_loss.item() > 1


def test_prices_in_money_follow_inflation_and_say_so():
    run(*CUT, "shock.duration=200", "record.aggregates=true")
    paths, recorded = table("scenario_paths"), table("aggregates")
    # The account's prices are those of a step's beginning.
    in_money = (1 + recorded.inflation).cumprod().to_numpy()
    assert paths.consumer_prices[1:].to_numpy() == pytest.approx(in_money[:-1], rel=1e-9)
    assert in_money[199] < 0.9 and paths.prices_in_wages[199] > 1
    labels = re.findall(r'aria-label="([^"]*)"|rotate\(-90\)">([^<]*)<', Path("out/report.html").read_text())
    of_prices = [text for pair in labels for text in pair if "price" in text.lower()]
    assert len(of_prices) >= 4 and all("in money" in text or "in wages" in text for text in of_prices)


def test_a_shock_that_changes_no_order_has_no_direct_loss():
    run("shock.key=theta", "shock.size=-0.1", "shock.start=10", "shock.duration=200", "model.phi=inf")
    assert table("members").peak_loss.item() < 1e-9 and table("members").direct_loss.item() == 0
    run("shock.key=theta", "shock.size=-0.1", "shock.start=10", "shock.duration=200")
    assert table("members").direct_loss.item() > 1


@pytest.mark.parametrize(
    ("settings", "advice"),
    [([], "open_economy"), (OPEN, "network.criticality_file"), (["model.cover=1", "run.replicas=2"], "of member")],
)
def test_a_loss_that_dwarfs_the_direct_one_has_its_reason(settings, advice):
    Path("small.csv").write_text(
        ",Pins,Mill,Shop,Households,Total output\nPins,0,0.1,0,0.1,0.2\nMill,0.05,30,70,99.95,200\n"
        "Shop,0.05,20,60,319.95,400\nImports,0,10,10,,\nValue added,0.1,139.9,260,,\nTotal output,0.2,200,400,,\n"
    )
    done = run(*CUT, "network.file=small.csv", "shock.firms=Pins", "shock.size=-0.9", "shock.duration=60", *settings)
    assert "times the direct one. Its largest cause" in done.stdout and advice in done.stdout


def test_a_regime_that_only_tells_of_the_shocks_is_marked():
    words = ["run", TABLE.parent / "tariff.toml", *sets("scenario.scale=2")]
    assert "judged over steps in which the shocks" in cli(*words, "-o", "all", *sets("run.window=730")).stdout
    assert "judged over" not in cli(*words, "-o", "end").stdout


def test_the_maps_colours_follow_the_size_of_the_shock():
    bands = []
    for size in (-0.004, -0.4):
        run(*CUT, *OPEN, f"shock.size={size}")
        kinds = re.search(r'data-kinds="Output by sector\n([^"]*)"', Path("out/report.html").read_text()).group(1)
        bands.append(kinds.split("\n")[0])
    assert bands == ["beyond -0.2%", "beyond -20%"]


def test_months_share_out_the_steps_that_straddle_them():
    run(*CUT, "calendar.first_date=2024-01-17", "calendar.step=week", "run.steps=52", "network.unit=crowns")
    result = firmnet.load("out")
    months, paths, sectors = result.scenario("months"), result.scenario("paths"), result.scenario("sectors")
    by_day = pd.Series(np.repeat(paths.value_added.to_numpy(), 7), pd.date_range("2024-01-17", periods=364))
    expected = by_day.groupby(by_day.index.strftime("%Y-%m"))
    assert list(months.month) == list(expected.groups)
    assert months.value_added.to_numpy() == pytest.approx(expected.mean().to_numpy())
    assert months.value_added_money.to_numpy() == pytest.approx(expected.sum().to_numpy() * 9260 / 365.25)
    summed = sectors.groupby("month").value_added_change.sum()
    assert summed[months.month].to_numpy() == pytest.approx(months.value_added_change, abs=1e-9)
    assert summed["all"] == pytest.approx(result.scenario("members").value_added_change.item())
    assert "crowns" in result.report.read_text()


def test_regions_have_their_own_table_and_share_a_household():
    Path("regions.csv").write_text(
        ",North_farm,North_mill,South_farm,South_mill,Final demand,Total output\nNorth_farm,10,30,0,0,60,100\n"
        "North_mill,20,10,0,0,70,100\nSouth_farm,0,0,10,30,60,100\nSouth_mill,0,0,20,10,70,100\n"
        "Value added,70,60,70,60,,\nTotal output,100,100,100,100,,\n"
    )
    done = run("network.file=regions.csv", "shock.key=capacity", "shock.regions=South", "shock.size=-0.2")
    assert re.search("warning.*2 regions share one household", done.stderr)
    regions = table("scenario_regions").set_index("region")
    assert regions.value_added_alone.to_dict() == pytest.approx({"North": 1, "South": 0.8})
    assert regions.value_added["North"] < 0.97


def test_observed_files_as_people_keep_them():
    Path("seen.csv").write_text("Date;Remarks;GOODS;Total\n45306;revised;#N/A;99,5\n45330;;80,5;NaN\n45331;;n.a.;..\n")
    Path("groups.csv").write_text("firm,section\nAGR,Goods\nMAN,goods\nENE,Power\n")
    done = run(
        *CUT, "calendar.first_date=2024-01-01", "scenario.observed_file=seen.csv", "scenario.groups_file=groups.csv"
    )
    assert '"Remarks" has no numbers' in done.stderr and 'no observed series is named "Power"' in done.stderr
    seen = table("scenario_observed")
    assert seen[["series", "period", "observed"]].values.tolist() == [
        ["GOODS", "2024-02-08", 0.805],
        ["Total", "2024-01-15", 0.995],
    ]
    sectors = table("scenario_sectors").set_index("sector")
    assert seen.alone[0] == 1 and seen.run[0] < sectors.value_added[["AGR", "MAN"]].max()


def test_observed_series_are_scored_beside_the_static_answers():
    settings = [*CUT, *OPEN, "calendar.first_date=2024-01-01", "run.steps=100"]
    run(*settings, folder="first")
    months = table("scenario_months", "first").set_index("month")[:3]
    sectors = table("scenario_sectors", "first").pivot(index="month", columns="sector", values="value_added")[:3]
    observed = {"GDP": months.value_added + 0.01, "CPI": months.consumer_prices, "ENE": sectors.ENE - 0.02}
    observed["goods"] = (3 * sectors.AGR + sectors.MAN) / 4 + 0.05
    (100 * pd.DataFrame(observed).reindex([*months.index, "2024-04"], fill_value=1)).to_csv("seen.csv")
    run(*settings, "scenario.observed_file=seen.csv", status=2)
    assert "goods" in refusal("run", "e.toml", "-o", "new", *sets(*settings, "scenario.observed_file=seen.csv"))
    assert not Path("new").exists()
    Path("groups.csv").write_text("firm,group,weight\nAGR,goods,3\nMAN,goods,1\nENE,ENE,2\n")
    done = run(*settings, "scenario.observed_file=seen.csv", "scenario.groups_file=groups.csv")
    scores = table("scenario_scores").query("period == 'all'").set_index("series")
    expected = {"CPI": 0, "ENE": 2, "goods": 5, "groups": 4}
    assert scores.run[list(expected)].to_dict() == pytest.approx(expected, abs=1e-9)
    alone = (months.consumer_prices_alone - months.consumer_prices).abs().mean()
    assert scores.alone["CPI"] == pytest.approx(100 * alone)
    assert "1 observed periods do not lie wholly within the run" in done.stdout
