"""Profiles small whole jobs, and fails if one moves more bytes than job_counts.json allows.

--update records the bytes of today. --idle estimates the table of docs/performance.md instead, in about ten minutes.
"""

import argparse
import json
import os
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from profile_job import profile
from profile_kernels import BUILD

RECORD = Path(__file__).with_suffix(".json")
SLACK = 1.1  # which feeder takes a member, and so how often a table is sent, depends on timing
MOST_FOR_A_QUICK_SWEEP = 6000

MODEL_CALL = """
import sys, numpy, firmnet
experiment = {
    "network": {"firms": 55, "degree": 45},
    "model": {"speed": 0.3, "cover": 15, "epsilon": 10, "weight": {"uniform": [0.1, 0.3]}},
    "run": {"steps": 400},
    "shock": [{"key": "capacity", "size": -0.3, "start": 20, "duration": 60, "recovery": 10}],
}
model = firmnet.Model(experiment, ["model.speed", "model.refill", "shock.size"], "level", backend="cuda", threads=8)
model(numpy.random.default_rng(0).uniform([0.1, 5, -0.4], [0.3, 20, -0.1], (int(sys.argv[1]), 3)))
"""


def sets(*assignments: str) -> list[str]:
    return [f"--set={assignment}" for assignment in assignments]


def diagram(members: int) -> list[str]:
    return ["run", "demo", *sets(f"sweep.count={round(members**0.5)}")]


def seeds(members: int) -> list[str]:
    return ["run", "plain.toml", "--quick", *sets("model.speed=0.6", f"run.replicas={members}")]


def basin_map(members: int) -> list[str]:
    return ["run", "basin", *sets(f"sweep.count={round(members**0.5)}")]


def model_call(members: int) -> list[str]:
    return [str(BUILD.parent / ".venv/bin/python"), "-c", MODEL_CALL, str(members)]


def ranking(members: int, firms: int = 10_000) -> list[str]:
    economy = sets(
        f"network.firms={firms}", "network.degree=7", "model.cover=15", "model.speed=0.3", "model.epsilon=10"
    )
    part = ["-o", f"rank{members}", "--shard", f"0/{firms // members}"]
    return [
        "rank",
        "plain.toml",
        "--no-search",
        "--key=capacity",
        *economy,
        *sets("run.steps=100", "start.size=0"),
        *part,
    ]


SMALL_JOBS = {
    "a quick sweep": diagram(1024),
    "quick seeds": seeds(256),
    "a basin map": basin_map(33 * 33),
    "a Model call": model_call(512),
    "a ranking": ranking(500, 1000),
}
# Each with the sizes that are run, and the size that is wanted.
LARGE_JOBS: dict[str, tuple[Callable[[int], list[str]], tuple[int, ...], int]] = {
    "diagram": (diagram, (64 * 64, 160 * 160), 10**6),
    "seeds": (seeds, (4096, 12288), 10**6),
    "basin": (basin_map, (257 * 257,), 257 * 257),
    "model": (model_call, (4096, 16384), 65536),
    # A shard. The ends of its groups fall so unevenly that no line can be drawn through smaller ones.
    "rank": (ranking, (2500,), 2500),
}


def estimate_idle(name: str) -> None:
    """A job that is too long to run here lies on the line through two smaller ones."""
    job, sizes, wanted = LARGE_JOBS[name]
    reports = [profile(job(size)) for size in sizes]
    beyond = (wanted - sizes[-1]) / (sizes[-1] - sizes[0]) if len(sizes) > 1 else 0
    full = {key: value + beyond * (value - reports[0][key]) for key, value in reports[-1].items()}
    members = full["members"]
    if full["seconds"] < full["device_seconds"]:
        sys.exit(f"{name}: the two timings give a job that is shorter than its device's work. Try a quieter machine")
    print(
        f"{name}: {1 - full['device_seconds'] / full['seconds']:.1%} idle of {full['seconds']:.2f} s; a member takes "
        f"{full['bytes_to_device'] / members:,.0f} + {full['bytes_to_host'] / members:,.0f} bytes, "
        f"{1e6 * full['host_seconds'] / members:,.0f} us of the host and {1e6 * full['device_seconds'] / members:,.0f} "
        f"of the device. As run: {', '.join(format(report['idle_share'], '.1%') for report in reports)}",
        flush=True,
    )


def check_bytes(update: bool) -> None:
    counts = {}
    for name, command in SMALL_JOBS.items():
        report = profile(command)
        counts[name] = {key: round(report[key] / report["members"]) for key in ("bytes_to_device", "bytes_to_host")}
        up, down = counts[name].values()
        print(f"{name:<16}{up:>10,} bytes a member up{down:>10,} down")
    if update:
        RECORD.write_text(json.dumps(counts, indent=2) + "\n")
    problems = [
        f"{name}: {key} grew from {most} to {counts[name][key]} a member"
        for name, recorded in json.loads(RECORD.read_text()).items()
        for key, most in recorded.items()
        if counts[name][key] > SLACK * most
    ]
    if sum(counts["a quick sweep"].values()) > MOST_FOR_A_QUICK_SWEEP:
        problems.append(f"a quick sweep moves over {MOST_FOR_A_QUICK_SWEEP} bytes a member")
    if problems:
        sys.exit("\n".join(problems))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--update", action="store_true")
    parser.add_argument("--idle", nargs="*", choices=list(LARGE_JOBS), help="which; all by default")
    options = parser.parse_args()
    os.environ["PYTHONPATH"] = str(BUILD / "installed")
    with tempfile.TemporaryDirectory() as scratch:
        os.chdir(scratch)
        Path("plain.toml").write_text('title = "plain"')
        if options.idle is None:
            check_bytes(options.update)
        for name in [] if options.idle is None else options.idle or LARGE_JOBS:
            estimate_idle(name)


if __name__ == "__main__":
    main()
