import json
import shlex
import signal
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = ROOT / "build/installed/firmnet/bin/firmnet"


def cli(*words, status=0, **options):
    done = subprocess.run([PROGRAM, *map(str, words)], capture_output=True, text=True, timeout=300, **options)
    assert done.returncode == status, done.stdout + done.stderr
    return done


def cli_json(*words):
    return json.loads(cli(*words, "--json").stdout)


def refusal(*words, **options):
    return cli(*words, status=2, **options).stderr


def offered(*words):
    """The words of each command that a refusal offers."""
    lines = refusal(*words).splitlines()
    return [shlex.split(line, comments=True)[2:] for line in lines if line.startswith("  firmnet inspect")]


def sets(*assignments):
    return [word for assignment in assignments for word in ("--set", assignment)]


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("MPLBACKEND", "Agg")


@pytest.fixture
def tiny(in_scratch_folder):
    """tiny.toml: a stable economy that runs in a moment."""
    Path("tiny.toml").write_text(
        "[network]\nfirms = 8\ndegree = 3\n[model]\nspeed = 0.3\nepsilon = 10\n[run]\nsteps = 600\nwindow = 200\n"
    )


def pytest_configure():
    # A shell starts a background job with SIGINT ignored, which Python and its children would inherit.
    signal.signal(signal.SIGINT, signal.default_int_handler)
