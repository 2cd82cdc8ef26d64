#!/usr/bin/env python3
"""Measures firmnet's speed targets side by side, and prints each ratio beside its target.

The baseline is any command that takes `double` or `float` and prints its economy-steps a second on one core, for
100 firms with 15 suppliers each. Timings alternate and medians are quoted, since a shared machine's speed drifts.
"""

import argparse
import csv
import json
import os
import shlex
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

PROGRAM = str(Path(__file__).resolve().parent.parent / "build/bin/firmnet")
DIAGRAM = ["demo", "--set", "sweep.count=64"]


def rates(threads: int, firms: str) -> dict[tuple[int, str], float]:
    command = [PROGRAM, "bench", "--json", "--no-jobs", "--backend", "cpu", "--technology", "leontief"]
    output = subprocess.check_output([*command, "--threads", str(threads), "--firms", firms], stderr=subprocess.DEVNULL)
    rows = [row for row in json.loads(output)["steps"] if row["networks"] == "shared"]
    return {(row["firms"], row["precision"]): row["economy_steps_per_second"] for row in rows}


def job(arguments: list[str]) -> tuple[float, float, list[str]]:
    """A whole run's seconds, peak megabytes and regimes."""
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        command = [PROGRAM, "run", *arguments, "-o", folder, "--backend", "cpu", "--quiet"]
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=subprocess.DEVNULL).pid, 0)
        seconds = time.perf_counter() - start
        if status != 0:
            raise SystemExit(f"failed: {shlex.join(command)}")
        with open(Path(folder) / "members.csv") as members:
            rows = zip(range(10_000), csv.DictReader(members), strict=False)
            return seconds, usage.ru_maxrss / 1024, [row["regime"] for _, row in rows]


def show(what: str, value: float, target: str) -> None:
    print(f"{what:<58}{value:>9.3g}   target {target}", flush=True)


def baseline(command: str, precision: str) -> float:
    return float(subprocess.check_output([*shlex.split(command), precision]))


def kernels(command: str, rounds: int) -> None:
    samples = []
    for _ in range(rounds):
        double = baseline(command, "double")
        one = rates(1, "100,10000")
        single = baseline(command, "float")
        two = rates(2, "100")
        wide = one[100, "f64"]
        samples.append(
            (wide / double, one[100, "f32"] / single, two[100, "f64"] / wide, wide / one[10000, "f64"] / 100)
        )
    f64, f32, threads, size = map(median, zip(*samples, strict=True))
    show("one core over the baseline, f64", f64, "at least 1.5")
    show("one core over the baseline, f32", f32, "at least 1.5")
    show("two threads over one", threads, "at least 1.8")
    show("time a link-step, 10,000 firms over 100", size, "at most 3")


def diagrams(command: str) -> None:
    before = baseline(command, "double")
    seconds, _, _ = job(DIAGRAM)
    rate = (before + baseline(command, "double")) / 2
    show(f"64 x 64 diagram ({seconds:.1f} s) over the baseline's time", seconds * rate / (4096 * 20_000), "below 0.25")


def labels() -> None:
    sigmas = [2 * k / (63 - k) for k in range(63)] + [float("inf")]
    second_axis = f'{{key = "model.sigma", values = {sigmas}}}'
    sweeps = f'sweep=[{{key = "model.speed", from = 0.02, to = 1, count = 64}}, {second_axis}]'
    for name, diagram in (("1", DIAGRAM), ("100", ["demo", "--set", "model.epsilon=100", "--set", sweeps])):
        full = job([*diagram, "--set", "run.early_stop=false"])[2]
        for what, more, target in (("early stop", [], "below 0.2"), ("mixed", ["--precision", "mixed"], "below 1")):
            seconds, _, regimes = job([*diagram, *more])
            changed = sum(a != b for a, b in zip(full, regimes, strict=True))
            show(
                f"% of labels that {what} changes, epsilon {name} ({seconds:.0f} s)", 100 * changed / len(full), target
            )


def scaling() -> None:
    def members(rows: int, steps: int) -> tuple[float, float, list[str]]:
        return job(
            ["demo", "--set", f"sweep.0.count={rows}", "--set", "sweep.1.count=1000", "--set", f"run.steps={steps}"]
        )

    small, large, longer = members(100, 3), members(1000, 3), members(100, 30)
    show(f"megabytes for 1,000,000 members ({large[0]:.0f} s)", large[1], "below 1000")
    show("time, 1,000,000 members over 100,000", large[0] / small[0], "at most 11")
    show("memory, 1,000,000 members over 100,000", large[1] / small[1], "at most 2")
    show("memory, 30 steps over 3", longer[1] / small[1], "1")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["kernels", "diagram", "labels", "scaling"])
    parser.add_argument("--baseline", help="the command to compare with; needed for kernels and diagram")
    parser.add_argument("--rounds", type=int, default=3)
    arguments = parser.parse_args()
    if not arguments.baseline and {"kernels", "diagram"} & set(arguments.parts):
        parser.error("kernels and diagram need --baseline")
    if "kernels" in arguments.parts:
        kernels(arguments.baseline, arguments.rounds)
    if "diagram" in arguments.parts:
        diagrams(arguments.baseline)
    if "labels" in arguments.parts:
        labels()
    if "scaling" in arguments.parts:
        scaling()


if __name__ == "__main__":
    main()
