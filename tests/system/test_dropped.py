"""Input that will not be used is refused or warned of, and a bad member does not end a run."""

import csv
import json
import re
import subprocess
import sys
from pathlib import Path

import firmnet
import pytest
from conftest import ROOT, cli, cli_json, refusal, sets

pytestmark = pytest.mark.usefixtures("tiny")


def rows(file):
    return list(csv.DictReader(Path(file).read_text().splitlines()))


def said(*words):
    return cli(*words).stderr


def run_says(*assignments):
    return said("run", "tiny.toml", "-o", "out", "--overwrite", *sets(*assignments))


def test_an_impossible_corner_is_refused_before_anything_runs():
    scan = sets("sweep.0.key=network.degree", "sweep.0.values=[5,1]", "sweep.1.key=model.epsilon")
    scan += sets("sweep.1.values=[1,-1.5]")
    Path("tiny.toml").write_text("[network]\nfirms = 8\n")
    for flags in (["-o", "out"], ["--dry-run"]):
        assert "member 3" in refusal("run", "tiny.toml", *scan, *flags)
    assert not Path("out").exists()


POINTS = "network.degree,model.epsilon,invalid\n3,1,a\n0,1,b\n7,-5,c\n1,-1.5,d\n3,2,e\n"


@pytest.mark.parametrize("extra", [["run.precision=mixed"], ["record.series=price", "run.save_states=true"]])
def test_an_impossible_member_is_invalid_and_the_run_finishes(extra):
    Path("tiny.toml").write_text("[network]\nfirms = 8\n[run]\nsteps = 300\n")
    Path("points.csv").write_text(POINTS)
    scan = ["run", "tiny.toml", *sets("sweep.file=points.csv", *extra)]
    assert "1 of 5 members are invalid" in cli(*scan, "-o", "out").stdout
    members = rows("out/members.csv")
    assert [row["regime"] == "invalid" for row in members] == [False, False, False, True, False]
    assert "no positive, finite productivity" in members[3]["pattern"]
    assert [(row["invalid"], row["invalid_share"]) for row in rows("out/cells.csv")][2:4] == [("c", "0"), ("d", "1")]
    assert json.loads(Path("out/run.json").read_text())["regimes"]["invalid"] == 1
    for shard in range(2):
        cli(*scan, "-o", f"part{shard}", "--shard", f"{shard}/2")
    cli("merge", "part0", "part1", "-o", "whole")
    cli("relabel", "out", "-o", "again")
    assert rows("whole/members.csv") == rows("again/members.csv") == members


def test_scans_of_equilibria_outlive_an_impossible_point():
    Path("tiny.toml").write_text("[network]\nfirms = 8\n")
    Path("points.csv").write_text(POINTS)
    for command in ("equilibrium", "stability"):
        done = cli(command, "tiny.toml", "--sweep", "--json", *sets("sweep.file=points.csv"))
        assert len(json.loads(done.stdout)["sweep"]) == 5 and "1 of the points tried are invalid" in done.stderr


def test_a_ranking_that_would_mean_nothing_is_refused():
    assert "needs a shock that ends" in refusal("rank", "tiny.toml", "--duration", "inf")
    assert "size 0" in refusal("rank", "tiny.toml", "--size", "0")
    assert "run ends at step 600" in refusal("rank", "tiny.toml", *sets("shock.start=1000"))
    assert "the 1 in shock.firms" in said("rank", "tiny.toml", *sets("shock.firms=f1"))


def test_a_bare_list_is_not_read_as_a_decimal():
    assert "[10,20]" in refusal("run", "tiny.toml", "-o", "out", *sets("sweep.key=model.b", "sweep.values=10,20"))
    Path("list.toml").write_text('[[sweep]]\nkey = "model.epsilon"\nvalues = 10,20\n')
    assert "line 3" in refusal("run", "list.toml", "-o", "out")


def test_a_name_that_looks_like_a_number_is_kept():
    Path("edges.csv").write_text("supplier,buyer\n1.1,1.10\n1.10,1.1\n")
    Path("tiny.toml").write_text('[network]\nkind = "edges"\nfile = "edges.csv"\n')
    run_says("shock.firms=1.10", "shock.size=-0.1")
    assert 'firms = ["1.10"]' in Path("out/experiment.toml").read_text()


def test_every_row_of_a_point_file_is_studied():
    Path("starts.csv").write_text("start.size,model.b\n0.1,0.8\n0.1,0.9\n")
    done = cli("basins", "tiny.toml", "--starts", 2, "--sizes", 0.1, "--json", *sets("sweep.file=starts.csv"))
    assert [point["point"] for point in json.loads(done.stdout)["points"]] == [{"model.b": 0.8}, {"model.b": 0.9}]
    assert "start.size" in done.stderr
    Path("rows.csv").write_text("model.speed,model.sigma\n0.1,0.5\n0.2,1\n")
    report = cli_json("stability", "tiny.toml", "--critical", "model.speed=0.05:0.6", *sets("sweep.file=rows.csv"))
    assert [search["point"] for search in report["critical"]] == [{"model.sigma": 0.5}, {"model.sigma": 1}]


def test_keys_with_no_effect_are_counted():
    assert "warning" not in run_says()
    cli("run", "tiny.toml", "-o", "burn", *sets("run.save_states=true"))
    assert "1 key has no effect here: start.savings" in run_says(
        "start.kind=saved", "start.from=burn", "start.savings=5"
    )
    assert "3 keys have no effect" in run_says("model.share=0.1", "noise.common=true", "record.every=2")
    assert "3 replaces 2" in run_says("seed=2", "seed=3")
    assert "never happens" in run_says("shock.size=-0.1", "shock.start=601")
    firms = ["sweep.0.key=network.firms", "sweep.0.values=[8,9]", "shock.size=-0.1", "sweep.1.key=shock.firm"]
    assert "Others are never hit" in run_says(*firms, "sweep.1.values=all")
    assert "model.speed" in said("equilibrium", "tiny.toml")
    assert "first of its 2 sweep points" in said("stability", "tiny.toml", *sets(*firms[:2]))
    assert "--isa avx2 has no effect" in said(
        "run", "tiny.toml", "-o", "isa", "--backend", "reference", "--isa", "avx2"
    )
    assert "--json" in said("run", "tiny.toml", "-o", "json", "--json")
    assert "warning" not in said("run", "json/experiment.toml", "-o", "again")


def test_what_a_reader_leaves_out_is_counted():
    Path("edges.csv").write_text(
        "supplier,buyer,weight,stock,,year\na,b,1,2,x,1\nb,a,1,2,y,1\nb,c,1,2,z,1\nc,a,0,2,w,1\n"
    )
    Path("tiny.toml").write_text('[network]\nkind = "edges"\nfile = "edges.csv"\n')
    text = run_says(
        "network.largest_component=true", "network.label_row=1", "network.output_row=3", "network.filter=year=1"
    )
    for part in ("1 links have weight 0", "1 of 3 firms", "2 of the keys", "column 5", "start.kind: stock"):
        assert part in text
    assert "year" not in text


def test_the_check_of_layers_finds_a_circle():
    for own, other in (("a", "b"), ("b", "c"), ("c", "a")):
        Path(f"src/host/{own}").mkdir(parents=True)
        Path(f"src/host/{own}/x.hpp").write_text(f'#include "host/{other}/x.hpp"\n')
    done = subprocess.run([sys.executable, ROOT / "scripts/layers.py", "src"], capture_output=True, text=True)
    assert done.returncode == 1 and "host/c/x.hpp includes host/a" in done.stderr


def test_states_that_one_array_cannot_hold_are_refused_before_the_run():
    lengths = sets("sweep.key=run.steps", "sweep.values=[10,20]")
    cli("run", "tiny.toml", "-o", "burn", *lengths, *sets("run.save_states=true"))
    forks = sets("start.kind=saved", "start.from=burn", "run.replicas=1", "record.series=price")
    assert "such as 10 and 20" in refusal("run", "tiny.toml", "--dry-run", *lengths, *forks)


def test_rank_reads_a_file_as_inspect_does():
    Path("links.csv").write_text("supplier,buyer,weight\nmine,mill,0.2\nmill,shop,0.3\nshop,mine,0.1\nmill,mine,0.1\n")
    assert cli_json("inspect", "links.csv")["kind"] == "edges"
    words = ["rank", "links.csv", "--no-search"]
    assert cli_json(*words) == cli_json(*words, *sets("network.kind=edges"))


def test_a_wrapped_label_is_printed_on_one_line():
    Path("t.csv").write_text(
        ',"Grain and\n crops",Tools,Homes\n"Grain and\n crops",20,30,150\nTools,15,60,325\nOutput,200,400\n'
    )
    assert "Grain and crops" in cli("rank", "t.csv", "--no-search").stdout


def test_the_solver_is_not_called_unused_by_equilibrium():
    assert "run.solver" not in said("equilibrium", "tiny.toml", *sets("run.solver=host"))


def test_a_refined_scan_gives_the_shares_of_its_map():
    small = sets("network.firms=30", "network.degree=5", "model.sigma=0.69", "model.speed=0.5", "sweep.count=65")
    summary = cli("run", "basin", "-o", "out", *small, *sets("run.steps=6000")).stdout
    result = firmnet.load("out")
    share = result.cells["collapse"].mean()
    assert (result.members["regime"] == "collapse").mean() > 1.5 * share
    assert re.search(rf"^collapse +{result.cells['collapse'].sum():.0f} +{100 * share:.1f}%", summary, re.M)
    assert sum(bar.get_width() for bar in result.plot("shares").axes[0].patches) == 65 * 65
    assert "not of the map" in cli("relabel", "out", "-o", "again").stdout
