"""What whole jobs cost in bytes and memory, on a pretend device that steps quickly."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import PROGRAM, ROOT, cli, sets

ON_PROFILER = os.environ | {
    "FIRMNET_CUDA_MODULE": str(ROOT / "build/lib/libfirmnet_profiler.so"),
    "FIRMNET_EMULATOR_MEMORY": str(10**10),
}
SMALL = sets("network.firms=20", "network.degree=5", "run.steps=7000")
LIVE = """
import sys, firmnet
ensemble = firmnet.Ensemble({"sweep": [{"key": "model.speed", "from": 0.3, "to": 0.5, "count": 64}]}, backend="cuda")
for _ in range(int(sys.argv[1])):
    ensemble.step(10)
"""


def profile_job(*words, status=0):
    done = subprocess.run([ROOT / "scripts/profile-job", "--json", "--", *words], capture_output=True, text=True)
    assert done.returncode == status, done.stderr
    return json.loads(done.stdout) if status == 0 else done.stderr


def tables_in(folder):
    return {file.name: file.read_bytes() for file in Path(folder).glob("*.csv")}


@pytest.mark.parametrize(
    "words",
    [
        ["demo", *sets("sweep.count=45")],
        ["demo", *sets("sweep.count=30", "run.precision=mixed")],
        ["demo", "--cuda-path=phase", *sets("sweep.count=9", "run.replicas=3", "model.cover=1")],
        ["demo", *sets("sweep.count=25", "run.steps=30", "record.series=level", "record.format=csv")],
        ["demo", *sets("sweep.count=5", "model.cover=2", "shock.key=capacity", "shock.size=-0.2", "shock.duration=9")],
        ["basin", *sets("sweep.count=70")],
    ],
)
def test_a_stream_of_members_through_a_full_device_keeps_its_bytes(words):
    cli("run", words[0], *SMALL, *words[1:], "-o", "device", "--backend=cuda", env=ON_PROFILER)
    cli("run", words[0], *SMALL, *words[1:], "-o", "shared", env=ON_PROFILER)
    cli("run", words[0], *SMALL, *words[1:], "-o", "cpu", "--backend=cpu")
    assert tables_in("device") == tables_in("shared") == tables_in("cpu") != {}


def test_profile_job_counts_the_members_and_steps_of_the_run():
    report = profile_job("run", "demo", "-o", "out", *SMALL, *sets("sweep.count=20"))
    manifest = json.loads(Path("out/run.json").read_text())
    assert (report["members"], report["economy_steps"]) == (400, manifest["economy_steps"])
    assert 400 * 300 < report["bytes_to_host"] < report["bytes_to_host"] + report["bytes_to_device"] < 400 * 6000
    assert report["host_seconds"] > 0
    assert 0 < report["idle_share"] < 1
    assert "no member ran" in profile_job("firmnet", "run", "demo", "--backend=cpu", *sets("run.steps=1"), status=1)


def test_live_members_stay_on_the_device():
    few, many = (profile_job(sys.executable, "-c", LIVE, str(calls)) for calls in (1, 21))
    assert few["members"] == many["members"] == 64
    assert many["bytes_to_device"] - few["bytes_to_device"] < 20 * 64 * 100
    assert many["bytes_to_host"] - few["bytes_to_host"] < 20 * 64 * 500


def peak_bytes(*command):
    measure = "import resource, subprocess, sys; subprocess.run(sys.argv[1:], check=True, capture_output=True); "
    measure += "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    return 1024 * int(subprocess.check_output([sys.executable, "-c", measure, *map(str, command)]))


def test_recording_holds_little_more_than_its_data():
    Path("long.toml").write_text('[record]\nseries = ["price", "level"]')
    model = (
        "import firmnet, sys; firmnet.Model('long.toml', [], ['price', 'level'], set={'run.steps': int(sys.argv[1])})()"
    )
    steps = 100_000
    for command in (
        lambda count: [PROGRAM, "run", "long.toml", "-o", f"out{count}", "--backend=cpu", f"--set=run.steps={count}"],
        lambda count: [sys.executable, "-c", model, count],
    ):
        assert 0.9 < (peak_bytes(*command(steps)) - peak_bytes(*command(1))) / (steps * 211 * 8) < 1.5
