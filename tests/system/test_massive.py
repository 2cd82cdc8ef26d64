"""However a run is split or interrupted, its results are the same."""

import json
import os
import random
import resource
import shutil
import signal
import subprocess
import time
import zipfile
from pathlib import Path

import pandas as pd
import pytest
import xarray
from conftest import PROGRAM, ROOT, cli, cli_json, refusal, sets

SCAN = [
    "demo",
    "--backend",
    "cpu",
    *sets(
        "sweep.count=30",
        "run.steps=1200",
        "run.window=400",
        "record.series=price",
        "record.members=[3, 400, 899]",
        "record.every=100",
    ),
]
MPIRUN = ["mpirun", "--allow-run-as-root", "--oversubscribe", "--mca", "btl", "self,vader", "-n", "3"]
needs_mpi = pytest.mark.skipif(
    not (PROGRAM.parent.parent / "lib/libfirmnet_mpi.so").exists(), reason="built without MPI"
)


@pytest.fixture(scope="module")
def whole(tmp_path_factory):
    folder = tmp_path_factory.mktemp("whole")
    cli("run", *SCAN, "-o", folder)
    return folder


def assert_same(folder, whole):
    for name in ("members.csv", "cells.csv"):
        assert Path(folder, name).read_bytes() == (whole / name).read_bytes()
    xarray.testing.assert_identical(
        xarray.load_dataset(Path(folder, "series.nc")), xarray.load_dataset(whole / "series.nc")
    )


def start(*launcher):
    command = [*launcher, PROGRAM, "run", *SCAN, "-o", "out", "--resume", "--threads", "1"]
    return subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.PIPE, text=True)


def chunks():
    return len(list(Path("out/chunks").glob("*.chunk")))


def wait_for_chunks(process, count):
    deadline = time.monotonic() + 60
    while chunks() < count and process.poll() is None and time.monotonic() < deadline:
        time.sleep(0.002)


def test_killed_at_twenty_random_moments(whole):
    moments = random.Random(1)
    for kill in range(20):
        before = chunks()
        process = start()
        if kill % 4:
            wait_for_chunks(process, before + 1)
        time.sleep(moments.uniform(0, 0.03))
        process.kill()
        process.communicate()
        assert before <= chunks() and not Path("out/members.csv").exists()
    cli("run", *SCAN, "-o", "out", "--resume")
    assert_same("out", whole)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_stops_the_run_with_the_command_to_go_on(stop, whole):
    process = start()
    wait_for_chunks(process, 5)
    process.send_signal(stop)
    message = process.communicate()[1]
    assert process.returncode == 1
    subprocess.run(message.splitlines()[-1], shell=True, check=True, capture_output=True)
    assert_same("out", whole)


def test_a_write_that_fails_loses_nothing(whole):
    small_files = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (8000, 8000))}
    message = cli("run", *SCAN, "-o", "out", status=1, **small_files).stderr
    assert "cannot write" in message and "--resume" in message
    cli("run", *SCAN, "-o", "out", "--resume")
    assert_same("out", whole)


def test_a_cuda_error_keeps_finished_members():
    small = ["demo", *sets("network.firms=8", "network.degree=2", "sweep.count=60", "run.steps=3")]
    emulator = {
        "FIRMNET_CUDA_MODULE": str(ROOT / "build/lib/libfirmnet_emulated.so"),
        "FIRMNET_EMULATOR_FAIL_AFTER": "70",
    }
    failed = cli("run", *small, "-o", "out", "--backend", "cuda", status=1, env=os.environ | emulator)
    assert "launch failure" in failed.stderr
    assert chunks() > 0
    cli("run", *small, "-o", "out", "--resume", "--backend", "cpu")
    cli("run", *small, "-o", "cpu", "--backend", "cpu")
    assert Path("out/members.csv").read_bytes() == Path("cpu/members.csv").read_bytes()


def test_three_shards(whole):
    for shard in range(3):
        cli("run", *SCAN, "-o", shard, "--shard", f"{shard}/3")
    cli("merge", 0, 1, 2, "-o", "out")
    assert_same("out", whole)


@needs_mpi
def test_three_ranks(whole):
    process = start(*MPIRUN)
    assert process.wait(120) == 0, process.communicate()[1]
    assert_same("out", whole)


@needs_mpi
def test_a_killed_rank(whole):
    process = start(*MPIRUN)
    wait_for_chunks(process, 5)
    ranks = Path(f"/proc/{process.pid}/task/{process.pid}/children").read_text().split()
    os.kill(int(ranks[-1]), signal.SIGKILL)
    process.communicate(timeout=60)
    assert process.returncode != 0 and chunks() >= 5
    cli("run", *SCAN, "-o", "out", "--resume")
    assert_same("out", whole)


def test_one_member_replays_its_row(whole):
    cli("run", whole / "experiment.toml", "-o", "out", "--member", 517, "--backend", "cpu")
    assert Path("out/members.csv").read_text().splitlines()[1] == (whole / "members.csv").read_text().splitlines()[518]


def test_a_dry_run_writes_nothing():
    estimate = cli_json("run", *SCAN, "-o", "out", "--dry-run")
    assert estimate["members"] == 900
    assert min(estimate["seconds"], estimate["memory_bytes"], estimate["disk_bytes"]) > 0
    assert not Path("out").exists()


def test_oversized_input_is_refused_within_a_gigabyte():
    capped = {"preexec_fn": lambda: resource.setrlimit(resource.RLIMIT_AS, (10**9, 10**9))}
    for keys in (
        ["network.firms=1e9"],
        ["network.firms=1e6", "network.degree=1000"],
        ["sweep.count=1e6"],
        ["run.replicas=1e9"],
        ["run.steps=1e9", "record.series=price"],
    ):
        assert "error: " in refusal("run", "demo", "-o", "out", *sets(*keys), **capped)
    Path("deep.toml").write_text("a = " + "[" * 100_000)
    assert "nests deeper" in refusal("run", "deep.toml", "-o", "out", **capped)
    with open("huge", "wb") as huge:
        huge.truncate(10**10)
    Path("wide").write_bytes(b"," * 50_000_000)
    Path("claim").write_text("%%MatrixMarket matrix coordinate real general\n999999999 999999999 1\n1 1 1\n")
    with zipfile.ZipFile("packed", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
        packed.writestr("xl/workbook.xml", b" " * 300_000_000)
    for file in ("huge", "wide", "claim", "packed"):
        assert "limit" in refusal("inspect", file, **capped)
    assert not Path("out").exists()


def test_an_older_run_keeps_its_solver_and_says_so():
    scan = ["run", "demo", *sets("network.firms=12", "network.degree=3", "sweep.count=6", "run.steps=4000")]
    older = sets("run.solver=host", "run.quick=false")
    cli(*scan, *older, "-o", "whole")
    cli(*scan, *older, "-o", "0", "--shard", "0/2")
    for chunk in Path("0/chunks").iterdir():
        chunk.unlink()
    assert "last bits" in cli(*scan, "-o", "0", "--shard", "0/2", "--resume").stderr
    cli(*scan, *older, "-o", "1", "--shard", "1/2")
    assert "last bits" not in cli("merge", "0", "1", "-o", "alike").stderr
    assert Path("alike/members.csv").read_bytes() == Path("whole/members.csv").read_bytes()

    cli(*scan, "--set=run.quick=false", "-o", "new", "--shard", "1/2")
    assert json.loads(Path("new/run.json").read_text())["solver"] == "auto"
    assert "last bits" in cli("merge", "0", "new", "-o", "mixed").stderr
    manifest = json.loads(Path("mixed/run.json").read_text())
    assert (manifest["solver"], manifest["shards_with_other_solver"]) == ("host", {"1": "auto"})
    assert "run.solver was" in refusal(*scan, *older, "-o", "new", "--shard", "1/2", "--resume")


@pytest.mark.parametrize("version", [1, 2])
def test_folders_of_every_format_still_open(version):
    stored = Path(shutil.copytree(ROOT / f"tests/fixtures/format-{version}", "stored")).resolve()
    finished = pd.read_csv(stored / "finished/members.csv")
    shutil.copytree(stored / "unfinished", "resumed")
    said = cli("run", "resumed/experiment.toml", "-o", "resumed", "--resume").stderr
    assert "damaged" not in said and ("last bits" in said) == (version == 1)
    assert json.loads(Path("resumed/run.json").read_text())["format_version"] == 2
    cli("relabel", stored / "finished", "-o", "relabelled")
    for folder in ("resumed", "relabelled"):
        pd.testing.assert_frame_equal(pd.read_csv(f"{folder}/members.csv")[finished.columns], finished)
    cli(
        "run",
        stored / "finished/experiment.toml",
        "-o",
        "longer",
        *sets("start.kind=saved", f"start.from={stored}/finished"),
    )
    assert list(pd.read_csv("longer/members.csv")["steps_run"]) == list(2 * finished["steps_run"])
    again = sets("start.kind=saved", "start.from=resumed")
    cli("run", stored / "finished/experiment.toml", "-o", "again", *again)
    assert Path("again/members.csv").read_bytes() == Path("longer/members.csv").read_bytes()
