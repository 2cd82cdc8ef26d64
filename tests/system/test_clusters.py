"""Launchers are joined or refused, and the studies split as run does."""

import functools
import json
import os
import pickle
import resource
import signal
import subprocess
import time
from pathlib import Path

import firmnet
import pytest
from conftest import PROGRAM, cli, cli_json, refusal, sets

pytestmark = pytest.mark.usefixtures("tiny")

SPEEDS = sets("sweep.key=model.speed", "sweep.values=[0.25,0.3,0.35]")
RARE = ["--event", "output < 0.85", *sets("noise.size=0.01", "run.steps=20")]
DIPS = ["--begins", "output < 0.93", "--ends", "output > 0.96"]
COMMANDS = {
    "members.csv": ["run", "tiny.toml", *sets("sweep.key=model.b", "sweep.values=[0.7,0.8,0.9]", "run.replicas=20")],
    "ranking.csv": ["rank", "tiny.toml"],
    "basins.json": ["basins", "tiny.toml", "--starts", "40", "--sizes", "0.1,0.9"],
    "attractors.json": ["attractors", "tiny.toml", "--starts", "40", *SPEEDS],
    "tipping.json": ["tipping", "tiny.toml", "--budget", "1e4", "--among", "f01,f02", *SPEEDS, *sets("run.steps=3000")],
    "odds.json": ["odds", "tiny.toml", *RARE, "--samples", "40", "--repeats", "4", *SPEEDS],
    "border.json": ["border", "tiny.toml", "--along", "model.speed=0.05:0.9", *sets("run.replicas=13")],
    "bursts.json": ["bursts", "tiny.toml", *DIPS, *sets("noise.size=0.01", "run.replicas=70")],
}


def mpich(*words):
    return subprocess.run(["mpiexec.mpich", *map(str, words)], capture_output=True, text=True, timeout=120)


@pytest.mark.parametrize("result", COMMANDS)
def test_three_ranks_under_mpich_and_three_shards_give_the_bytes_of_one_run(result):
    words = COMMANDS[result]
    cli(*words, "-o", "one")
    done = mpich("-n", 3, PROGRAM, *words, "-o", "ranks")
    assert done.returncode == 0, done.stderr
    assert json.loads(Path("ranks/run.json").read_text())["ranks"] == 3
    for shard in range(3):
        cli(*words, "-o", f"part{shard}", "--shard", f"{shard}/3")
    assert "missing" in refusal("merge", "part0", "part2", "-o", "merged")
    cli("merge", "part2", "part0", "part1", "-o", "merged")
    assert len({Path(folder, result).read_bytes() for folder in ("one", "ranks", "merged")}) == 1


@pytest.mark.parametrize("result", list(COMMANDS)[1:])
def test_a_study_is_the_same_with_a_folder_without_one_and_once_finished(result):
    words = COMMANDS[result]
    assert cli_json(*words) == cli_json(*words, "-o", "out") == cli_json(*words, "-o", "out", "--resume")
    assert cli(*words, "-o", "out", "--resume").stdout.startswith(cli(*words).stdout)
    assert "cannot be resumed" in refusal(*words, "-o", "out", "--resume", *sets("seed=2"))


@pytest.mark.parametrize("result", list(COMMANDS)[3:])
def test_a_survey_is_the_same_on_any_machine_and_after_losing_a_chunk(result):
    words = COMMANDS[result]
    right = cli_json(*words, "-o", "one")
    assert right["economy_steps"] > 0 and len(right["points"]) > 1
    assert right == cli_json(*words, "--threads", 1, "--isa", "baseline", "--lanes", "firms")
    assert right == firmnet.load("one") == pickle.loads(pickle.dumps(firmnet.load("one")))
    assert len(cli_json(*words, "--backend", "reference")["points"]) == len(right["points"])
    for shard in range(2):
        cli(*words, "-o", f"part{shard}", "--shard", f"{shard}/2")
    min(Path().glob("part*/chunks/*.chunk")).write_text("cut short")
    assert "--resume" in refusal("merge", "part0", "part1", "-o", "merged")
    cli(*words, "-o", "part0", "--shard", "0/2", "--resume")
    cli("merge", "part0", "part1", "-o", "merged")
    for file in Path("one").glob("*.*"):
        assert (
            file.name in ("run.json", ".firmnet-files.json")
            or file.read_bytes() == Path("merged", file.name).read_bytes()
        )


def test_a_killed_ranking_resumes_to_the_same_bytes():
    words = ["rank", "tiny.toml", "--threads", "1", *sets("network.firms=60", "run.steps=3000", "run.early_stop=false")]
    cli(*words, "-o", "one")
    with subprocess.Popen([PROGRAM, *words, "-o", "cut"], stderr=subprocess.DEVNULL) as process:
        while not list(Path("cut/chunks").glob("*.chunk")) and process.poll() is None:
            time.sleep(0.002)
        process.kill()
    assert process.returncode == -signal.SIGKILL and not Path("cut/ranking.csv").exists()
    cli(*words, "-o", "cut", "--resume")
    assert Path("cut/ranking.csv").read_bytes() == Path("one/ranking.csv").read_bytes()


@pytest.mark.parametrize("other", [["--threads", "1"], ["--resume"], sets("seed=2")])
def test_ranks_that_disagree_on_any_option_are_refused(other):
    words = [PROGRAM, "run", "tiny.toml", "-o", "out"]
    done = mpich("-n", 1, *words, ":", "-n", 1, *words, *other)
    assert done.returncode != 0 and f"rank 1 was given `{other[0]}" in done.stderr
    assert not Path("out").exists()


def test_a_task_of_srun_that_cannot_join_says_why():
    task = os.environ | {"SLURM_STEP_NUM_TASKS": "2", "SLURM_PROCID": "1"}
    assert "task 1 of 2 that srun started" in refusal("run", "tiny.toml", "-o", "out", env=task)
    assert not Path("out").exists()
    assert "alone" in cli("run", "tiny.toml", "-o", "out", "--shard", "1/2", env=task).stderr
    assert "each task does all of it" in cli("stability", "tiny.toml", env=task).stderr
    assert "task" not in cli("run", "tiny.toml", "-o", "batch", env=os.environ | {"SLURM_NTASKS": "2"}).stderr


def test_threads_keep_to_the_jobs_allocation():
    one_core = os.environ | {"SLURM_CPUS_PER_TASK": "1"}
    assert "1 thread" in cli("run", "tiny.toml", "--dry-run", "--backend", "cpu", env=one_core).stdout


def test_the_shell_of_srun_is_no_task_but_what_it_launches_is():
    shell = os.environ | {"SLURM_PROCID": "0", "SLURM_STEP_NUM_TASKS": "4", "SLURM_PTY_PORT": "4000"}
    for more in ({}, {"PMI_RANK": "0", "PMI_SIZE": "4"}):
        assert "task" not in cli("run", "tiny.toml", "-o", "out", "--overwrite", env=shell | more).stderr
    assert "task 2 of 4" in refusal("run", "tiny.toml", "-o", "task", env=shell | {"SLURM_PROCID": "2"})
    Path("slurmstepd").symlink_to("/bin/sh")
    words = ["./slurmstepd", "-c", '"$0" run tiny.toml -o task; exit', PROGRAM]
    assert (
        "task 0 of 4" in subprocess.run(words, env=shell, capture_output=True, text=True, start_new_session=True).stderr
    )


def test_advice_to_resume_is_given_only_where_it_works():
    words = ["rank", "tiny.toml", "-o", "out", "--no-search", "--quiet"]
    cli(*words)

    def advice(most_bytes):
        limit = functools.partial(resource.setrlimit, resource.RLIMIT_FSIZE, (most_bytes, most_bytes))
        said = cli(*words, *sets("model.speed=0.31"), "--overwrite", status=1, preexec_fn=limit).stderr
        return said.partition("To go on:\n")[2]

    assert advice(0) == ""
    subprocess.run(["bash", "-c", advice(4000) or "false"], check=True)
    assert "speed = 0.31" in Path("out/experiment.toml").read_text()


def test_offered_commands_work_whatever_the_file_is_called():
    name = "-two\x1b years'.csv"
    Path(name).write_text("supplier,buyer,year\na,b,1\nb,a,1\na,b,2\n")
    commands = [line for line in refusal("inspect", "--", name).splitlines() if line.startswith("  firmnet")]
    path = os.environ | {"PATH": f"{PROGRAM.parent}:{os.environ['PATH']}"}
    assert commands
    for command in commands:
        subprocess.run(["bash", "-c", command], check=True, env=path, capture_output=True)
