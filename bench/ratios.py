#!/usr/bin/env python3
"""Measures the ratios of docs/performance.md, most of them against the hand-written step in bench/yardstick.

A shared machine's speed drifts, so timings alternate. Each ratio is given for the fastest timings, which neighbours
disturbed least, and as the median over rounds. Run scripts/build first.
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
from typing import Any

BUILD = Path(__file__).resolve().parent.parent / "build"
PROGRAM = str(BUILD / "bin/firmnet")
DIAGRAM = ["demo", "--set", "sweep.count=64"]
IN_FULL = ["--set", "run.quick=false"]


def bench(firms: str, *flags: str) -> dict[str, Any]:
    command = [PROGRAM, "bench", "--json", "--no-jobs", "--backend", "cpu", "--technology", "leontief"]
    report: dict[str, Any] = json.loads(
        subprocess.check_output([*command, "--seconds=0.1", "--firms", firms, *flags], stderr=subprocess.DEVNULL)
    )
    return report


def rate(report: dict[str, Any], firms: int = 100, precision: str = "f64", networks: str = "shared") -> float:
    rows = {(row["firms"], row["precision"], row["networks"]): row for row in report["steps"]}
    return float(rows[firms, precision, networks]["economy_steps_per_second"])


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


def show(what: str, value: float) -> None:
    print(f"{what:<72}{value:>9.3g}", flush=True)


def yardstick(precision: str) -> float:
    subprocess.run(["cmake", "--build", BUILD, "--target", "yardstick"], check=True, stdout=subprocess.DEVNULL)
    return float(subprocess.check_output([BUILD / "bin/yardstick", precision]))


def one_round() -> dict[str, float]:
    """Speeds, each of something a second. Those that are compared are taken one after the other on one core."""
    speeds = {"two threads": rate(bench("100", "--threads=2"))}
    cores = os.sched_getaffinity(0)
    os.sched_setaffinity(0, {min(cores)})
    narrow = bench("100", "--isa=avx2")
    speeds["yardstick f64"] = yardstick("double")
    wide = bench("100")
    speeds["yardstick f32"] = yardstick("float")
    speeds["10,000 firms, by link"] = 100 * rate(bench("10000"), 10000)
    os.sched_setaffinity(0, cores)
    for name, report in (("avx2", narrow), ("widest", wide)):
        speeds |= {f"{name} {precision}": rate(report, precision=precision) for precision in ("f64", "f32")}
        speeds[f"{name} f64, own networks"] = rate(report, networks="own")
    return speeds | {f"setting up {row['member']}": 1 / row["seconds"] for row in wide["set_up"]}


def kernels(rounds: int) -> None:
    samples = [one_round() for _ in range(rounds)]
    pairs = [
        (f"{name} {precision}", f"yardstick {precision}") for name in ("avx2", "widest") for precision in ("f64", "f32")
    ]
    pairs += [(f"{name} f64, own networks", f"{name} f64") for name in ("avx2", "widest")]
    pairs += [("two threads", "widest f64"), ("widest f64", "10,000 firms, by link")]
    pairs += [("widest f64, own networks", name) for name in samples[0] if name.startswith("setting up")]
    print(f"{'speed of':<26}{'over that of':<38}{'fastest':>9}{'median':>9}")
    for over, under in pairs:
        fastest = max(sample[over] for sample in samples) / max(sample[under] for sample in samples)
        middle = median(sample[over] / sample[under] for sample in samples)
        print(f"{over:<26}{under:<38}{fastest:>9.3g}{middle:>9.3g}")


def diagrams() -> None:
    for name, more in (("", IN_FULL), (" with --quick", [])):
        before = yardstick("double")
        seconds, _, _ = job([*DIAGRAM, "--threads=1", *more])
        whole = 4096 * 20_000 / ((before + yardstick("double")) / 2)
        show(f"64 x 64 diagram{name} ({seconds:.1f} s) over the yardstick's time", seconds / whole)


def labels() -> None:
    sigmas = [2 * k / (63 - k) for k in range(63)] + [float("inf")]
    second_axis = f'{{key = "model.sigma", values = {sigmas}}}'
    sweeps = f'sweep=[{{key = "model.speed", from = 0.02, to = 1, count = 64}}, {second_axis}]'
    for name, diagram in (
        ("1", DIAGRAM),
        ("100", ["demo", "--set", "model.epsilon=100", "--set", sweeps]),
    ):
        full = job([*diagram, *IN_FULL, "--set", "run.early_stop=false"])[2]
        seconds, _, regimes = job([*diagram, *IN_FULL])
        changed = sum(a != b for a, b in zip(full, regimes, strict=True))
        show(f"% of labels that early stop changes, epsilon {name} ({seconds:.0f} s)", 100 * changed / len(full))


def scaling() -> None:
    def members(rows: int, steps: int) -> tuple[float, float, list[str]]:
        return job(
            ["demo", "--set", f"sweep.0.count={rows}", "--set", "sweep.1.count=1000", "--set", f"run.steps={steps}"]
        )

    small, large, longer = members(100, 3), members(1000, 3), members(100, 30)
    show(f"megabytes for 1,000,000 members ({large[0]:.0f} s)", large[1])
    show("time, 1,000,000 members over 100,000", large[0] / small[0])
    show("memory, 1,000,000 members over 100,000", large[1] / small[1])
    show("memory, 30 steps over 3", longer[1] / small[1])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["kernels", "diagram", "labels", "scaling"])
    parser.add_argument("--rounds", type=int, default=15)
    arguments = parser.parse_args()
    if "kernels" in arguments.parts:
        kernels(arguments.rounds)
    if "diagram" in arguments.parts:
        diagrams()
    if "labels" in arguments.parts:
        labels()
    if "scaling" in arguments.parts:
        scaling()


if __name__ == "__main__":
    main()
