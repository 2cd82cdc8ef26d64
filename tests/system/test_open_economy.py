"""The ready set open_economy: its limits, real tables, the back-test, and money flows among many firms."""

import json
from pathlib import Path

import firmnet
import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from conftest import ROOT, cli, cli_json, refusal, sets
from published import BACKTEST, PUBLISHED, TABLES, needs_tables

TARIFF = ROOT / "examples/tariff"
NAMED = ["--household", "Households", "--imports", "Imports"]


def write_table(seed):
    """A random table with its accounts, and an experiment that names them."""
    draw = np.random.default_rng(seed)
    count = int(draw.integers(3, 12))
    shares = draw.random((count, count)) * (draw.random((count, count)) < 0.6) + 0.01 * np.eye(count, k=1)
    shares *= draw.uniform(0.2, 0.7, count) / np.maximum(shares.sum(axis=0), 0.01)
    household, exports = draw.uniform(10, 100, (2, count))
    output = np.linalg.solve(np.eye(count) - shares, household + exports)
    primary = output * (1 - shares.sum(axis=0))
    imports = primary * draw.uniform(0, 0.5, count)
    names = [f"S{k}" for k in range(count)]
    table = pd.DataFrame(shares * output, names, names).assign(Households=household, Exports=exports)
    for name, row in (("Imports", imports), ("Value added", primary - imports), ("Total output", output)):
        table.loc[name] = [*row, np.nan, np.nan]
    table.to_csv("table.csv")
    cli("inspect", "table.csv", *NAMED, "--first-date", "2030-01-01", "--write", "economy.toml")
    return draw, names, shares, output, household, exports, imports


def last_month(*settings):
    cli("run", "economy.toml", "-o", "out", *sets("scenario.file=rows.csv", "run.steps=9000", *settings))
    sectors = pd.read_csv("out/scenario_sectors.csv")
    months = pd.read_csv("out/scenario_months.csv")
    return sectors[sectors.month == months.month.iloc[-2]], months.iloc[-2]


@pytest.mark.parametrize("seed", range(6))
def test_a_lasting_tariff_ends_at_leontiefs_prices(seed):
    draw, names, shares, output, household, _, imports = write_table(seed)
    rises = draw.uniform(0, 0.3, len(names))
    pd.DataFrame({"firm": names, "key": "import_price", "size": rises}).to_csv("rows.csv", index=False)
    sectors, month = last_month("parameters.wage_speed=0")
    prices = 1 + np.linalg.solve(np.eye(len(names)) - shares.T, imports / output * rises)
    assert sectors.prices.to_numpy() == pytest.approx(prices, abs=1e-8)
    assert month.consumer_prices == pytest.approx(np.average(prices, weights=household), abs=1e-8)
    assert month.consumer_prices_leontief == pytest.approx(month.consumer_prices, abs=1e-8)
    assert month.consumer_prices_alone == pytest.approx(1 + np.average(imports / output * rises, weights=household))


@pytest.mark.parametrize("seed", range(6, 12))
def test_a_lasting_change_in_exports_ends_at_leontiefs_quantities(seed):
    draw, names, shares, output, _, exports, imports = write_table(seed)
    changes = draw.uniform(-0.4, 0.05, len(names))
    pd.DataFrame({"firm": names, "key": "outside_orders", "size": changes}).to_csv("rows.csv", index=False)
    sectors, month = last_month("parameters.wage_speed=0", "parameters.support=1", "parameters.scarcity=0")
    levels = 1 + np.linalg.solve(np.eye(len(names)) - shares, exports * changes) / output
    for column in ("output", "hours", "value_added", "value_added_leontief"):
        assert sectors[column].to_numpy() == pytest.approx(levels, abs=1e-8)
    assert sectors.value_added_alone.to_numpy() == pytest.approx(1 + exports * changes / output)
    a_year = output * (1 - shares.sum(axis=0)) - imports
    assert sectors.value_added_money.to_numpy() == pytest.approx(a_year * levels * month.steps / 365.25)
    assert month.value_added_change == pytest.approx((a_year * (levels - 1)).sum() * month.steps / 365.25)
    causes = pd.read_csv("out/scenario_causes.csv").set_index(["limit", "part"]).loss
    total = -(output * (levels - 1)).sum() / output.sum()
    direct = -(exports * changes).sum() / output.sum()
    assert causes["shock", "outside"] == pytest.approx(9000 * direct)
    assert causes["plan", "firms"] == pytest.approx(9000 * (total - direct), rel=0.01)


@needs_tables
@pytest.mark.parametrize(("file", "hints"), [row[:2] for row in TABLES])
def test_published_tables_rest_and_return(file, hints):
    cli("inspect", PUBLISHED / file, *hints, "--write", "economy.toml")
    common = sets("include=open_economy", "model.cover=15", "model.sigma=inf", "sweep=[]")
    done = cli("run", "economy.toml", "-o", "rest", *common, *sets("run.steps=1000", "run.early_stop=false"))
    assert "at rest" not in done.stderr
    assert pd.read_csv("rest/members.csv").max_distance.item() < 1e-9
    halved = sets("shock.key=capacity", "shock.size=-0.5", "shock.duration=60", "run.steps=800", "scenario.accounts=0")
    every = sets('sweep=[{key = "shock.firm", values = "all"}]')
    cli("run", "economy.toml", "-o", "hit", *common[:-2], *every, *halved)
    members = pd.read_csv("hit/members.csv")
    assert members.peak_loss.max() > 0.01
    assert (members.output - 1).abs().max() < 0.01 and members.stopped_share.max() == 0


@pytest.mark.skipif(not BACKTEST.exists(), reason="the back-test is not beside FIRMNET_TABLES")
def test_the_back_test():
    files = sets(f"scenario.observed_file={BACKTEST}/observed.csv", f"scenario.groups_file={BACKTEST}/sections.csv")
    done = cli("run", BACKTEST / "experiment.toml", "-o", "out", *files, *sets("calendar.first_date=2020-03-01"))
    expected = pd.read_csv(BACKTEST / "expected_aggregates.csv", index_col="step")
    recorded = pd.read_csv("out/aggregates.csv", index_col="step").loc[expected.index, expected.columns]
    paths = pd.read_csv("out/scenario_paths.csv", index_col="step")[expected.columns]
    assert np.abs(recorded - expected).to_numpy().max() < 1e-7 > np.abs(paths - expected).to_numpy().max()
    scores = pd.read_csv("out/scenario_scores.csv").set_index(["series", "period"]).run.round(1)
    quarters = [(series, f"2020-Q{quarter}") for quarter in (2, 3) for series in ("total", "groups")]
    assert list(scores[quarters]) == [3.1, 13.8, 1.6, 9.1]
    assert "By group, the run does not beat the shocks alone" in done.stdout


@needs_tables
def test_a_tariff_on_the_ons_workbook():
    book = PUBLISHED / "ons_uk_ixi_2020.xlsx"
    assert "P3 S14" in cli("inspect", book).stdout
    named = ["--household", "P3 S14", "--imports", "113", "--value-added", "GVA", "--first-date", "2026-01-01"]
    cli("inspect", book, *named, "--scenario", TARIFF / "tariff.csv", "--write", "uk.toml")
    assert "assumed" not in cli("run", "uk.toml", "-o", "uk").stderr
    months = pd.read_csv("uk/scenario_months.csv", index_col="month")
    assert pd.read_csv("uk/members.csv").regime.item() == "undecided"
    assert months.value_added_money["2026-01"] == pytest.approx(1_897_960 * 31 / 365.25, rel=1e-5)
    assert months.consumer_prices["2026-02"] == pytest.approx(1, abs=1e-12)
    assert months.consumer_prices["2026-03":"2026-12"].is_monotonic_increasing
    assert 1.015 < months.consumer_prices["2027-06"] < months.consumer_prices_leontief["2027-06"] < 1.04


def test_what_is_assumed_is_said():
    shock = sets("include=open_economy", f"scenario.file={TARIFF}/tariff.csv", "calendar.first_date=2026-01-01")
    Path("bare.toml").write_text(f'[network]\nkind = "table"\nfile = "{TARIFF}/table.csv"\n[run]\nsteps = 90\n')
    said = cli("run", "bare.toml", "-o", "out", *shock, *sets("calendar.step=week")).stderr
    for part in ("assumed to buy 50%", "import_price has no effect", "model.cover", "speeds are those of a day"):
        assert part in said and part in Path("out/report.html").read_text()
    named = sets("network.household=Households", "network.imports=Imports", "model.cover=15")
    assert "warning" not in cli("run", "bare.toml", "-o", "named", *shock, *named).stderr
    unread = sets("shock.key=theta", "shock.size=-0.1")
    assert "shock appetite" in cli("run", "bare.toml", "-o", "theta", *shock, *named, *unread).stderr


def write_ring(count):
    firms = np.arange(count)
    links = [(firms, (firms + 1) % count, 1000 + firms), (firms, (firms + 7) % count, 500 + firms % 97)]
    frame = pd.concat(pd.DataFrame({"supplier": a, "buyer": b, "weight": money}) for a, b, money in links)
    frame[["supplier", "buyer"]] = "f" + frame[["supplier", "buyer"]].astype(str)
    frame.to_csv("money.csv", index=False)


def test_money_among_many_firms_is_calibrated():
    write_ring(6100)
    pd.DataFrame({"firm": [f"f{k}" for k in range(6100)], "output": 20_000}).to_csv("firms.csv", index=False)
    Path("e.toml").write_text('[network]\nkind = "table"\nfile = "money.csv"\nfirms_file = "firms.csv"\n')
    found = cli_json("equilibrium", "e.toml")
    assert len(found["price"]) == 6100 and np.allclose(found["price"], 1)


def test_flows_are_calibrated_as_their_table_is():
    _, names, shares, output, household, _, imports = write_table(20)
    flows = pd.DataFrame(shares * output, names, names).stack().rename_axis(["supplier", "buyer"])
    flows[flows > 0].rename("amount").to_csv("flows.csv")
    firms = {"firm": names, "output": output, "household": household, "imports": imports}
    pd.DataFrame(firms).to_csv("firms.csv", index=False)
    Path("rows.csv").write_text("sector,key,size,start,duration\nS1,capacity,-0.4,5,30\n,import_price,0.1,9,50\n")
    options = ["--scenario", "rows.csv", "--first-date", "2030-01-01", "--write"]
    cli("inspect", "flows.csv", "--kind", "flows", "--firms-file", "firms.csv", *options, "flows.toml")
    cli("inspect", "table.csv", *NAMED, *options, "table.toml")
    for name in ("flows", "table"):
        assert "assumed" not in cli("run", f"{name}.toml", "-o", name).stderr
    listed, square = (pd.read_csv(f"{name}/scenario_months.csv") for name in ("flows", "table"))
    pd.testing.assert_frame_equal(listed, square, rtol=1e-7, atol=1e-9)


def test_money_as_raw_weights_is_warned_of():
    write_ring(12)
    done = refusal("rank", "money.csv", *sets("network.kind=edges", "model.cover=15"), "--no-search")
    assert "look like money" in done and "network.kind=flows" in done


def test_a_sparse_table_is_never_made_dense():
    count = 50_000
    firms = np.arange(count)
    flows = scipy.sparse.csr_matrix((np.full(count, 40.0), (firms, (firms + 1) % count)), (count, count))
    found = firmnet.equilibrium(network=firmnet.Table(flows=flows, output=np.full(count, 100.0)))
    assert np.allclose(found.firms.price, 1) and len(found.firms) == count
    with pytest.raises(firmnet.InputError, match="Give flows and an output"):
        firmnet.equilibrium(network=firmnet.Table(flows=flows / 100))


def test_a_ranking_says_whose_import_prices_matter_most():
    _, names, shares, output, household, _, imports = write_table(3)
    words = ["economy.toml", "--key", "import_price", "--size", "0.01", "--duration", "100", "--no-search"]
    words += ["--loss", "consumer_prices", *sets("parameters.wage_speed=0", "parameters.scarcity=0", "run.steps=4000")]
    ranked = pd.DataFrame(cli_json("rank", *words)["sectors"]).set_index("firm").total_change
    # A price that follows its cost has, summed over time, Leontief's answer times the shock's length.
    reach = np.linalg.solve(np.eye(len(names)) - shares, household / household.sum()) * imports / output
    assert ranked[names].to_numpy() == pytest.approx(reach, rel=0.01)
    assert list(ranked.index) == [names[k] for k in np.argsort(-reach)]
    for shard in (0, 1):
        cli("rank", *words, "-o", shard, "--shard", f"{shard}/2")
    cli("merge", 0, 1, "-o", "merged")
    assert list(pd.read_csv("merged/ranking.csv").total_change) == pytest.approx(list(ranked), rel=1e-12)
    assert "mean(price)" in refusal("rank", "economy.toml", "--loss", "price")
    assert "consumer_prices" in refusal("rank", "economy.toml", "--loss", "consumer_price")


def test_a_ranking_takes_a_shortlist_and_a_dry_run():
    cli("inspect", TARIFF / "table.csv", *NAMED, "--write", "economy.toml")
    words = ["rank", "economy.toml", "--key", "capacity", "--size=-0.5", *sets("run.steps=100")]
    everyone = {row["firm"]: row for row in cli_json(*words, "--no-search")["sectors"]}
    largest = cli_json(*words, "--no-search", "--largest", 2)
    assert {row["firm"] for row in largest["sectors"]} == {"SER", "MAN"} and "Only 2 of the 6" in largest["shortlist"]
    assert all(row["cumulative_loss"] == everyone[row["firm"]]["cumulative_loss"] for row in largest["sectors"])
    named = firmnet.rank("economy.toml", among=["Energy", "AGR", "TRA"], largest=2, search=False, progress=False)
    assert set(named.firm) == {"ENE", "TRA"}
    assert cli_json(*words, "--dry-run", "--no-search", "--largest", 4, "-o", "out")["members"] == 4
    assert firmnet.rank("economy.toml", largest=3, search=False, dry_run=True, output="out").members.item() == 3
    assert not Path("out").exists()
    short = cli(*words)
    assert "whose end is undecided. Raise run.steps" in short.stdout and "warning" not in short.stderr
    shorter = cli(*words[:-2], *sets("run.steps=12"), "--json")
    assert "too few to see this economy return" in shorter.stderr
    assert all(row["critical_shock"] is None for row in json.loads(shorter.stdout)["sectors"])
