"""No command loses a file that firmnet did not write, or a finished result."""

import json
import os
import random
import re
import resource
import shutil
import subprocess
import time
from pathlib import Path

import pytest
from conftest import PROGRAM, ROOT, cli, refusal, sets

pytestmark = pytest.mark.usefixtures("tiny")


def files_in(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def visible(folder):
    return {file: data for file, data in files_in(folder).items() if not any(p.startswith(".") for p in file.parts)}


def put(name, text="precious\n"):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text(text)


def test_stability_never_removes_the_experiment_that_it_reads():
    put("mine/experiment.toml", Path("tiny.toml").read_text())
    cli("stability", "mine/experiment.toml", "-o", "mine", "--overwrite")
    assert Path("mine/experiment.toml").read_text() == Path("tiny.toml").read_text()
    cli("run", "tiny.toml", "-o", "run")
    before = files_in("run")
    assert "which this command reads" in refusal("stability", "run/experiment.toml", "-o", "run", "--overwrite")
    assert files_in("run") == before


def test_overwriting_replaces_only_what_firmnet_wrote():
    cli("run", "tiny.toml", "-o", ".", *sets("record.aggregates=true"))
    for name in ("inputs/mine.csv", "chunks/00000000.chunk.txt", "series.csv"):
        put(name)
    cli("run", "tiny.toml", "-o", ".", "--overwrite")
    assert not Path("aggregates.csv").exists()
    assert {Path(name).read_text() for name in ("inputs/mine.csv", "chunks/00000000.chunk.txt", "series.csv")} == {
        "precious\n"
    }
    put("other/inputs/mine.csv")
    put("other/run.json", '{"tool": "another"}')
    before = files_in("other")
    assert "was not written by firmnet" in refusal("run", "tiny.toml", "-o", "other", "--overwrite")
    assert files_in("other") == before


def test_a_result_that_the_user_edited_is_set_aside():
    cli("run", "tiny.toml", "-o", "run")
    put("run/members.csv", "my notes\n")
    assert "members.csv.kept" in cli("run", "tiny.toml", "-o", "run", "--overwrite").stderr
    assert Path("run/members.csv.kept").read_text() == "my notes\n"


def test_resuming_does_not_replace_a_ranking():
    cli("rank", "tiny.toml", "-o", "out")
    before = files_in("out")
    assert "results of firmnet rank" in refusal("run", "tiny.toml", "-o", "out", "--resume")
    assert files_in("out") == before


def test_a_saved_start_is_not_overwritten_by_the_run_that_reads_it():
    cli("run", "tiny.toml", "-o", "burn", *sets("run.save_states=true"))
    before = files_in("burn")
    assert "states.bin" in refusal(
        "run", "tiny.toml", "-o", "burn", "--overwrite", *sets("start.kind=saved", "start.from=burn")
    )
    assert files_in("burn") == before


def test_a_moved_project_is_resumed_merged_and_relabelled():
    fork = sets("start.kind=saved", "start.from=burn", "start.member=0", "sweep.key=model.b", "sweep.values=[0.8,0.9]")
    shutil.copy("tiny.toml", Path("a").mkdir() or "a")
    cli("run", "tiny.toml", "-o", "burn", *sets("run.save_states=true"), cwd="a")
    cli("run", "tiny.toml", "-o", "one", *fork, cwd="a")
    for shard in range(2):
        cli("run", "tiny.toml", "-o", f"p{shard}", "--shard", f"{shard}/2", *fork, cwd="a")
    Path("a").rename("b")
    next(Path("b/p1/chunks").iterdir()).unlink()
    cli("run", "b/p1/experiment.toml", "-o", "b/p1", "--shard", "1/2", "--resume")
    shutil.rmtree("b/burn")
    cli("merge", "b/p0", "b/p1", "-o", "whole")
    cli("relabel", "whole", "-o", "strict", *sets("thresholds.stationary=1e-9"))
    assert Path("whole/members.csv").read_bytes() == Path("b/one/members.csv").read_bytes()


def test_a_folder_of_the_first_release_is_overwritten_around_a_users_files():
    shutil.copytree(ROOT / "tests/fixtures/format-1/finished", "old")
    put("old/inputs/mine.csv")
    cli("run", "tiny.toml", "-o", "old", "--overwrite")
    cli("run", "tiny.toml", "-o", "new")
    assert {file.relative_to("old") for file in visible("old")} == {
        Path("inputs/mine.csv"),
        *(file.relative_to("new") for file in visible("new")),
    }


def limit_files_to(size):
    return lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def test_a_full_disk_under_netcdf_is_an_error_and_keeps_the_old_results():
    cli("run", "tiny.toml", "-o", "out")
    before = visible("out")
    words = ["run", "tiny.toml", "-o", "out", *sets("record.series=price", "run.steps=1000", "run.replicas=10")]
    words += sets("run.early_stop=false")
    assert "--resume" in cli(*words, "--overwrite", status=1, preexec_fn=limit_files_to(250_000)).stderr
    assert visible("out") == before
    cli(*words, "--resume")
    assert len(Path("out/members.csv").read_text().splitlines()) == 11 and Path("out/series.nc").exists()


def test_series_are_written_and_read_where_there_are_no_locks():
    put("nolock.c", "#include <errno.h>\nint flock(int file, int how) { errno = ENOLCK; return -1; }\n")
    subprocess.run(["cc", "-shared", "-fPIC", "nolock.c", "-o", "nolock.so"], check=True)
    unlocked = {name: value for name, value in os.environ.items() if name != "HDF5_USE_FILE_LOCKING"}
    unlocked["LD_PRELOAD"] = str(Path("nolock.so").resolve())
    assert "no locks" in cli("run", "tiny.toml", "-o", "out", *sets("record.series=price"), env=unlocked).stderr
    script = "import firmnet; assert firmnet.load('out').series.price.shape[2] == 8"
    subprocess.run([ROOT / ".venv/bin/python", "-c", script], env=unlocked, check=True)


# Kills the program, or fails the call, at the nth renaming: the moments at which a folder changes.
SABOTEUR = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <signal.h>
#include <stdlib.h>
static int calls;
int rename(const char* from, const char* to) {
  if (__sync_add_and_fetch(&calls, 1) == atoi(getenv("FAIL_AT"))) {
    if (getenv("FAIL_BY")[0] == 'k') raise(SIGKILL);
    errno = ENOSPC;
    return -1;
  }
  return ((int (*)(const char*, const char*))dlsym(RTLD_NEXT, "rename"))(from, to);
}
"""
FOLDERS = ["a", "b", "a/inputs", "."]
USERS_FILES = ["notes.txt", "inputs/mine.csv", "chunks/mine.chunk", "report.html", "bands.csv", "experiment.toml"]


def random_command(draw):
    def stored(name):
        return f"{draw.choice(FOLDERS)}/{name}"

    source = draw.choice(["tiny.toml", "tiny.toml", "tiny.toml", stored("experiment.toml")])
    extras = [
        [],
        sets("run.save_states=true"),
        sets("sweep.file=points.csv"),
        sets("sweep.file=" + stored("inputs/sweep.0.file/points.csv")),
        sets("record.series=price", "run.replicas=2"),
        sets("start.kind=saved", "start.member=0", "start.from=" + draw.choice(FOLDERS)),
        [*sets("run.replicas=2"), "--shard", f"{draw.randrange(2)}/2"],
    ]
    command = draw.choice(
        [["run", source, *draw.choice(extras)]] * 5
        + [
            ["rank", source],
            ["basins", source, "--starts", "2", "--sizes", "0.1"],
            ["stability", source],
            ["merge", *draw.sample(FOLDERS, 2)],
            ["relabel", draw.choice(FOLDERS), *sets("thresholds.quiet=0.1")],
        ]
    )
    policies = [[], ["--overwrite"], ["--overwrite"]] + [["--resume"]] * (command[0] in ("run", "rank", "basins"))
    return [*command, "-o", draw.choice(FOLDERS), *draw.choice(policies)]


def finished_results(folder):
    """What the ledger vouches for, if that is a whole result."""
    ledger, manifest = Path(folder, ".firmnet-files.json"), Path(folder, "run.json")
    state = json.loads(ledger.read_text()) if ledger.exists() else {"next": {}}
    if "next" in state or ("run.json" in state["files"] and json.loads(manifest.read_text())["status"] != "finished"):
        return {}
    return {Path(folder, name): Path(folder, name).read_bytes() for name in state["files"]}


@pytest.mark.parametrize("seed", range(4))
def test_random_commands_with_kills_and_failed_writes_lose_nothing(seed):
    draw = random.Random(seed)
    put("saboteur.c", SABOTEUR)
    subprocess.run(["cc", "-shared", "-fPIC", "saboteur.c", "-o", "saboteur.so", "-ldl"], check=True)
    put("points.csv", "model.b\n0.8\n0.9\n")
    users = files_in(".")
    statuses = set()
    for step in range(70):
        name = Path(draw.choice(FOLDERS), draw.choice(USERS_FILES))
        if draw.random() < 0.08 and not name.exists():
            put(name, f"mine {step}\n")
            users[name] = name.read_bytes()
        words = random_command(draw)
        output = words[words.index("-o") + 1]
        before = {folder: finished_results(folder) for folder in FOLDERS}
        waiting = Path(output, ".firmnet-next").exists()
        read = {Path(word): Path(word).read_bytes() for word in words if Path(word).is_file()}
        trouble = draw.choice(["", "", "", "kill", "error", "full", "late kill"])
        sabotage = {"LD_PRELOAD": os.path.abspath("saboteur.so"), "FAIL_AT": str(draw.randint(1, draw.choice([3, 24])))}
        process = subprocess.Popen(
            [PROGRAM, *words],
            env=os.environ | (sabotage | {"FAIL_BY": trouble} if trouble in ("kill", "error") else {}),
            preexec_fn=limit_files_to(draw.choice([100, 2000, 8000])) if trouble == "full" else None,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.PIPE,
        )
        if trouble == "late kill":
            time.sleep(draw.random() / 20)
            process.kill()
        context = (step, words, trouble, process.communicate()[1], process.returncode)
        statuses.add(process.returncode)
        assert process.returncode in (0, 1, 2, -9), context
        # Any command that opens the folder completes a change that was cut short.
        subprocess.run([PROGRAM, "merge", output, "-o", "nowhere"], capture_output=True)
        for file, content in (users | read).items():
            assert file.read_bytes() == content, (file, context)
        for folder, results in before.items():
            # Resuming a finished shard checks its chunks, and counts the attempt in run.json.
            if folder == output and "--resume" in words and results.pop(Path(folder, "run.json"), None):
                assert finished_results(folder), context
            kept = all(file.exists() and file.read_bytes() == content for file, content in results.items())
            asked = folder == output and ("--overwrite" in words or ("--resume" in words and waiting))
            assert kept or (asked and finished_results(folder)), (folder, context)
    assert {0, 2, -9} <= statuses


@pytest.mark.parametrize("command", [["stability"], ["rank", "--no-search"]])
def test_a_folder_with_no_ledger_is_known_by_its_pages_words(command):
    cli(*command, "tiny.toml", "-o", "out")
    for name in (".firmnet-files.json", "run.json", "ranking.json"):
        Path("out", name).unlink(missing_ok=True)
    page = Path("out/report.html")
    page.write_text(re.sub("<style>.*?</style>", "", page.read_text(), flags=re.S))
    assert f"results of firmnet {command[0]}" in refusal(*command, "tiny.toml", "-o", "out")
    cli(*command, "tiny.toml", "-o", "out", "--overwrite")
    Path("mine").mkdir()
    Path("mine/report.html").write_text("<style>#pointed code { }</style>")
    assert "not written by firmnet" in refusal(*command, "tiny.toml", "-o", "mine", "--overwrite")
