"""Runs a whole command against a pretend A100, and estimates how long a real one with 8 cores would stand idle.

The host's code and the results are real, and so are the bytes. docs/performance.md gives the method of the estimate.
"""

import argparse
import csv
import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kernel_counts import RECORD
from profile_kernels import BUILD

CORES = 8
LINK_BYTES_A_SECOND = 12e9
SECONDS_A_PHASE_STEP = 3e-5  # of its kernels, however little they do
# By ResidentKernel.
RESIDENT_CASES = ("default", "noise", "weighted and dense", "CES", "Lyapunov", "buffered sectors", *["rules"] * 3)
SIMULATING = ("run", "rank", "basins", "reproduce")

Row = dict[str, float]


class Device:
    """Speeds from the kernels' counts, scaled from the nearest recorded economy by links and firms."""

    def __init__(self) -> None:
        self.cases = json.loads(RECORD.read_text())["a100"]

    def times(self, row: Row) -> tuple[float, float]:
        """The seconds that a slice would take of a full device, and of one that has nothing else to do."""
        kernel = int(row["kernel"])
        if kernel < 0:
            case = self.cases["phase: 32 of 100 firms" if kernel < -3 else "phase: 1 of 4,000 firms"]
            seconds = row["work"] / case["work"] / case["steps_a_second"] * row["real_bytes"] / 8
            return row["steps"] * seconds, row["longest"] * max(SECONDS_A_PHASE_STEP, row["seats"] * seconds)
        case = self.cases[RESIDENT_CASES[kernel] if row["packing"] == 1 else "6 sectors" if kernel else "8 firms"]
        seconds = row["work"] / case["work"] / case["steps_a_second"]
        if row["real_bytes"] == 4:
            seconds *= self.cases["default"]["steps_a_second"] / self.cases["f32"]["steps_a_second"]
        return row["steps"] * seconds, row["longest"] * max(case["seats"], row["seats"]) * seconds


def waiting_seconds(wall: float, host: float) -> float:
    """While the device is empty. What ran side by side here gains from half of the cores, and the rest from none."""
    cores = len(os.sched_getaffinity(0))
    wall = max(wall, host / cores)  # the pretence, which is left out of the clock, may have run beside the host
    shared = min(host, max(0, host - wall) * cores / (cores - 1)) if cores > 1 else 0
    return max(0, wall - shared / cores) + shared / (CORES / 2)


def estimate(slices: Sequence[Row], first: Row, last: Row) -> dict[str, float]:
    device = Device()
    busy = waiting = working = 0.0
    before = first
    spell: list[Row] = []
    for row in slices:
        spell.append(row)
        if row["running"] > 0 and row is not slices[-1]:
            continue
        waiting += waiting_seconds(spell[0]["wall"] - before["wall"], spell[0]["host"] - before["host"])
        times = [device.times(own) for own in spell]
        busy += sum(full for full, _ in times)
        moved = row["to_device"] + row["to_host"] - spell[0]["to_device"] - spell[0]["to_host"]
        working += max(
            sum(
                max(full, (alone + (own["turnaround"] if own is not spell[0] else 0)) / own["streams"])
                for (full, alone), own in zip(times, spell, strict=True)
            ),
            (row["host_after"] - spell[0]["host"]) / (CORES - 1),
            moved / LINK_BYTES_A_SECOND,
        )
        before, spell = {"wall": row["wall_after"], "host": row["host_after"]}, []
    waiting += waiting_seconds(last["wall"] - before["wall"], last["host"] - before["host"])
    return {"device_seconds": busy, "empty_seconds": waiting, "seconds": working + waiting}


def full_command(words: Sequence[str], scratch: str) -> tuple[list[str], bool]:
    """With whether it is a command of firmnet's. Any other must choose the back end cuda and 8 threads itself."""
    if Path(words[0]).name == "firmnet":
        words = words[1:] or ["--help"]
    elif words[0] not in SIMULATING and shutil.which(words[0]):
        return list(words), False
    flags = {word.split("=")[0] for word in words}
    command = [str(BUILD / "bin/firmnet"), *words]
    command += [] if "--backend" in flags else ["--backend=cuda"]
    command += [] if "--threads" in flags else [f"--threads={CORES}"]
    needs_folder = words[0] in ("run", "reproduce") and not flags & {"-o", "--output"}
    return command + (["-o", str(Path(scratch, "results"))] if needs_folder else []), True


def profile(words: Sequence[str]) -> dict[str, Any]:
    module = BUILD / "lib/libfirmnet_profiler.so"
    if not module.exists():
        sys.exit(f"error: {module} is missing. Run scripts/test")
    with tempfile.TemporaryDirectory() as scratch:
        log = Path(scratch, "slices.csv")
        command, is_firmnets = full_command(words, scratch)
        variables = {"FIRMNET_CUDA_MODULE": str(module), "FIRMNET_JOB_PROFILE": str(log)}
        variables["FIRMNET_EMULATOR_MEMORY"] = str(40 * 10**9)
        began = time.monotonic()
        ended = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
        if ended.returncode != 0:
            print(ended.stderr, end="", file=sys.stderr)
            sys.exit(ended.returncode)
        events = list(csv.DictReader(log.read_text().splitlines())) if log.exists() else []
    rows = [{name: float(cell) for name, cell in event.items() if name != "event" and cell} for event in events]
    if len(rows) < 3:
        sys.exit("error: no member ran on the device. Profile a command that runs the full model, on the back end cuda")
    first, last = ({"wall": began, "host": 0.0} if is_firmnets else rows[0]), rows[-1]
    slices = rows[1:-1]
    times = estimate(slices, first, last)
    return {
        "members": round(sum(row["newcomers"] for row in slices)),
        "economy_steps": round(sum(row["steps"] for row in slices)),
        "bytes_to_device": round(last["to_device"]),
        "bytes_to_host": round(last["to_host"]),
        "host_seconds": last["host"] - first["host"],
        **times,
        "idle_share": 1 - times["device_seconds"] / times["seconds"],
    }


def describe(report: dict[str, Any]) -> str:
    members = report["members"]
    return (
        f"{members:,} members took {report['economy_steps']:,} steps.\n"
        f"Measured, a member: {report['bytes_to_device'] / members:,.0f} bytes to the device, "
        f"{report['bytes_to_host'] / members:,.0f} back, and {1e6 * report['host_seconds'] / members:,.0f} "
        "microseconds of the host's cores.\n"
        f"Estimated, on an A100 with {CORES} cores: {report['seconds']:.2f} s, of which "
        f"{report['device_seconds']:.2f} s is the device's work and {report['empty_seconds']:.2f} s passes with it "
        f"empty. It is {report['idle_share']:.0%} idle."
    )


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/profile-job", description=__doc__)
    parser.add_argument("--json", action="store_true")
    parser.add_argument("command", nargs="+", help="after --: a command of firmnet's, or a program that uses firmnet")
    options = parser.parse_args()
    report = profile(options.command)
    print(json.dumps(report, indent=2) if options.json else describe(report))


if __name__ == "__main__":
    main()
