"""The commands on pretend GPUs: nvcc's own kernels in the PTX runner, or the quicker emulator."""

import csv
import hashlib
import json
import logging
import os
import re
import shutil
import subprocess
from pathlib import Path

import firmnet
import pytest
from conftest import PROGRAM, ROOT, cli, refusal, sets

RUNNER = ROOT / "build/lib/libfirmnet_ptx.so"
EMULATOR = ROOT / "build/lib/libfirmnet_emulated.so"
needs_runner = pytest.mark.skipif(not RUNNER.exists(), reason="built without nvcc")


def on(module, **variables):
    return os.environ | {"FIRMNET_CUDA_MODULE": str(module)} | variables


@pytest.mark.usefixtures("tiny")
@pytest.mark.parametrize("module", [EMULATOR, pytest.param(RUNNER, marks=needs_runner)], ids=["emulator", "ptx"])
@pytest.mark.parametrize(
    "words",
    [
        ["attractors", "--starts", 3, *sets("run.steps=150", "start.size=0.01", "model.speed=0.5")],
        ["tipping", "--budget", 0, "--among", "f01", "--only", "level", *sets("run.steps=300", "run.window=100")],
        ["odds", "--event", "output < 0.93", "--samples", 20, "--repeats", 4, *sets("noise.size=0.01", "run.steps=6")],
        ["border", "--along", "model.speed=0.1:0.5", "--halvings", 1, *sets("run.steps=200")],
        ["bursts", "--begins", "output < 0.93", "--ends", "output > 0.96", *sets("noise.size=0.01", "run.steps=100")],
    ],
    ids=lambda words: words[0],
)
def test_surveys_find_the_same_on_a_gpu(module, words):
    words = [words[0], "tiny.toml", *words[1:], "--json", *sets("network.firms=4", "network.degree=2")]
    assert cli(*words, "--backend", "cuda", env=on(module)).stdout == cli(*words, "--backend", "cpu").stdout


def state_after(settings, machine):
    """A hash of the prices and levels after 151 steps from a start that no solver has touched."""
    rows = [f"f{firm:02},{0.0755 + firm / 65536},{0.0301 - firm / 262144},0.0301" for firm in range(40)]
    Path("firms.csv").write_text("\n".join(["firm,price,level,target", *rows]))
    links = [f"f{(firm + gap * gap) % 40:02},f{firm:02}" for firm in range(40) for gap in range(1, 7)]
    Path("edges.csv").write_text("\n".join(["supplier,buyer", *links]))
    Path("economy.toml").write_text(
        '[network]\nkind = "edges"\nfile = "edges.csv"\nfirms_file = "firms.csv"\n'
        "[model]\nz = 16\ntheta = 0.025\nsigma = 0.3\nspeed = 0.5\n"
    )
    first = sets("start.kind=file", "run.steps=150", "run.save_states=true", *settings)
    cli("run", "economy.toml", "-o", "first", "--overwrite", *first, *machine, env=on(RUNNER))
    last = sets("start.kind=saved", "start.from=first", "run.steps=1", 'record.series=["price", "level"]', *settings)
    cli("run", "economy.toml", "-o", "last", "--overwrite", *last, "--set=record.format=csv", "--backend=cpu")
    series = Path("last/series.csv").read_text()
    assert series.count("\n") == 81 and "nan" not in series
    return hashlib.sha256(series.encode()).hexdigest()[:16]


@pytest.mark.parametrize(
    "machine",
    [
        ["--backend=cpu", "--lanes=members"],
        ["--backend=cpu", "--lanes=firms"],
        pytest.param(["--backend=cuda", "--cuda-path=resident"], marks=needs_runner),
        pytest.param(["--backend=cuda", "--cuda-path=phase"], marks=needs_runner),
    ],
    ids=lambda machine: machine[1],
)
def test_the_step_keeps_the_bits_of_the_first_release(machine):
    for case in json.loads((ROOT / "tests/fixtures/released_bits.json").read_text()):
        assert state_after(case["set"], machine) == case["hash"], case["set"]


@needs_runner
def test_a_phase_diagram_of_a_table_is_the_cpus():
    Path("table.toml").write_text(
        f'[network]\nkind = "table"\nfile = "{ROOT / "examples/table.csv"}"\n[run]\nsteps = 300\n'
        '[[sweep]]\nkey = "model.speed"\nvalues = [0.1, 0.5, 1.5]\n[[sweep]]\nkey = "model.sigma"\nvalues = [0, inf]\n'
    )
    assert "PTX runner" in cli("run", "table.toml", "-o", "cuda", "--backend=cuda", env=on(RUNNER)).stderr
    cli("run", "table.toml", "-o", "cpu", "--backend=cpu")
    assert Path("cuda/members.csv").read_bytes() == Path("cpu/members.csv").read_bytes()


@needs_runner
def test_the_profile_adds_up_by_phase():
    command = [ROOT / "scripts/profile-kernels", "demo", "--set", "network.firms=40", "--json"]
    report = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    assert set(report["phases"]) == {"rationing", "spending", "production", "observing", "planning", "hiring"}
    assert 0 < report["critical_path"] < report["warp_instructions"]
    assert report["shared_passes"] >= report["least_shared_passes"] > 0
    # Two slices of firms read four groups of links in each of three passes: 4 lines for 32 firms, and 1 for 8.
    assert report["global_lines"] == 4 * 3 * (4 + 1)


def test_basins_and_rank_give_the_cpus_answers_from_merged_calls():
    small = sets("network.firms=4", "network.degree=2", "run.steps=300", "run.window=200")
    small += sets("model.speed=0.3", "model.epsilon=3", "model.sigma=1")
    Path("small.toml").write_text('title = "small"')
    for command in (["basins", "--starts", 3], ["rank"]):
        words = [*command, "small.toml", *small, "--json"]
        cpu = cli(*words, "--backend=cpu").stdout
        assert "collapse" in cpu or "undecided" in cpu
        assert cli(*words, "--backend=cuda", env=on(EMULATOR, FIRMNET_EMULATOR_DEVICES="4")).stdout == cpu


def test_every_command_says_what_it_chose_and_why():
    devices = on(EMULATOR, FIRMNET_EMULATOR_DEVICES="old,busy")
    one = sets("run.member=0", "run.steps=10")
    assert "too little work" in cli("run", "demo", "-o", "out", *one, env=devices).stderr
    assert "too little work" in json.loads(Path("out/run.json").read_text())["backend_reason"]
    small = sets("network.firms=6", "network.degree=2")
    assert "back end: cpu (" in cli("basins", "paper/basins", "--starts", 1, *small, env=devices).stderr
    assert "; as asked" in cli("rank", ROOT / "examples/table.csv", "--backend=cpu").stderr
    for words in (["run", "demo", "--dry-run", "--threads=1"], ["reproduce", "deflation", "-o", "paper"]):
        said = cli(*words, env=devices).stderr
        assert "no GPU: GPU 0" in said and "is too old" in said and "is busy" in said
    assert "not usable: it is busy" in cli("doctor", env=devices).stdout


@needs_runner
def test_the_doctor_launches_every_kernel_of_a_good_device_beside_an_old_one():
    said = cli("doctor", env=on(RUNNER, FIRMNET_EMULATOR_DEVICES="old,good", FIRMNET_PTX_PROFILE="kernels.csv")).stdout
    assert "is too old" in said and "the CPU's bits for the paper's economy, f32: ok" in said
    rows = list(csv.DictReader(Path("kernels.csv").read_text().splitlines()))
    compiled = {name.decode() for name in re.findall(rb"\.entry (\w+)\(", RUNNER.read_bytes())}
    assert len(compiled) > 80 and compiled == {row["kernel"] for row in rows}
    # The paper's kernel, and the general one with all of its threads.
    wide = {int(row["threads"]) for row in rows if 48 << 10 < int(row["shared_bytes"]) <= 64 << 10}
    assert wide == {320 + 32, 256 + 32}


SMALL = sets("network.firms=6", "network.degree=2", "sweep.0.from=0.5")


def check_of(folder):
    return json.loads(Path(folder, "run.json").read_text()).get("gpu_check")


@pytest.mark.parametrize("ranks", [1, 2])
def test_a_run_records_the_members_that_the_cpu_repeated(ranks):
    launcher = ["mpiexec.mpich", "-n", "2"] if ranks > 1 else []
    words = [*launcher, PROGRAM, "run", "demo", "-o", "out", *SMALL, "--set=sweep.count=20", "--backend=cuda"]
    subprocess.run([*words, "--set=run.steps=3"], env=on(EMULATOR), check=True, capture_output=True, timeout=120)
    check = check_of("out")
    assert check["result"] == "same bits" and check["economy_steps"] == 3 * check["members"]
    assert 5 <= check["members"] <= 5 * ranks


def test_a_merge_adds_the_checks_of_its_shards():
    words = ["run", "demo", *SMALL, "--set=sweep.count=20", "--set=run.steps=3"]
    for shard, backend in enumerate(["cpu", "cuda", "cuda"]):
        cli(*words, "-o", f"part{shard}", "--shard", f"{shard}/3", "--backend", backend, env=on(EMULATOR))
    cli("merge", "part0", "part1", "part2", "-o", "all")
    assert check_of("part0") is None
    assert check_of("all")["members"] == check_of("part1")["members"] + check_of("part2")["members"]


def first_stopped(command):
    """Flips one division after another, since rounding absorbs most."""
    for division in range(1, 60):
        done = subprocess.run(command(str(division)), env=on(RUNNER), capture_output=True, text=True, timeout=120)
        if done.returncode != 0:
            return done.stderr
        shutil.rmtree("out")
    return "no flip was caught"


@needs_runner
def test_one_flipped_bit_stops_a_run_for_good():
    words = ["run", "demo", "-o", "out", *SMALL, *sets("sweep.count=3", "run.steps=100"), "--backend=cuda"]
    said = first_stopped(lambda division: ["env", f"FIRMNET_EMULATOR_FLIP={division}", PROGRAM, *words])
    assert "does not have the CPU's bits" in said and "--resume" not in said
    assert check_of("out")["result"] == "failed" and not Path("out/members.csv").exists()
    assert "may be wrong" in refusal(*words, "--resume", env=on(RUNNER))
    cli(*words, "--overwrite", env=on(RUNNER))
    assert check_of("out")["result"] == "same bits"


@needs_runner
def test_a_flipped_bit_on_another_rank_marks_the_folder():
    words = [PROGRAM, "run", "demo", "-o", "out", *SMALL, *sets("sweep.count=20", "run.steps=8"), "--backend=cuda"]
    both = ["mpiexec.mpich", "-n", "1", *words, ":", "-n", "1", "-env", "FIRMNET_EMULATOR_FLIP"]
    assert "on rank 1, GPU 0" in first_stopped(lambda division: [*both, division, *words])
    assert check_of("out")["result"] == "failed"


def test_a_run_on_a_gpu_with_slow_f64_says_what_mixed_would_save(tiny):
    words = ["run", "tiny.toml", "-o", "out", "--overwrite", "--backend=cuda"]
    slow = on(EMULATOR, FIRMNET_EMULATOR_F64_SLOWNESS="64")
    assert "repeat about 0% of these steps in f64, and is estimated to step 14.0 times" in cli(*words, env=slow).stdout
    assert "about 100% of these steps in f64, and so save little" in cli(*words, "--set=run.steps=9", env=slow).stdout
    assert "mixed would" not in cli(*words, "--set=run.steps=9", "--precision=mixed", env=slow).stdout
    assert "mixed would" not in cli(*words, "--set=run.steps=9", env=on(EMULATOR)).stdout


def test_python_says_what_it_chose(capsys, caplog):
    with caplog.at_level(logging.INFO, "firmnet"):
        result = firmnet.run({"run.steps": 5})
    assert "too little work" in capsys.readouterr().err and "back end: cpu" in caplog.text
    assert "too little work" in result.info["backend_reason"]
    firmnet.run({"run.steps": 5}, progress=False)
    assert capsys.readouterr().err == ""
