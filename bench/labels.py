#!/usr/bin/env python3
"""Runs scans with and without --quick or mixed precision, and prints the steps taken and the labels changed."""

import argparse
import csv
import json
import subprocess
import tempfile
from pathlib import Path

PROGRAM = Path(__file__).resolve().parent.parent / "build/bin/firmnet"
SCANS = [
    "demo",
    "demo model.epsilon=100",
    "demo model.epsilon=-5",
    "basin",
    "paper/basins",
    "demo model.epsilon=10 model.omega=0.03",
    "demo model.omega=0.3",
    "demo model.q=0.5 sweep.1.count=7",
    "demo model.q=inf sweep.1.count=7",
]


def members(experiment: str, settings: list[str]) -> tuple[list[str], float]:
    """Their regimes, and all the steps that were taken."""
    with tempfile.TemporaryDirectory() as folder:
        flags = [word for setting in settings for word in ("--set", setting)]
        subprocess.run([PROGRAM, "run", experiment, "-o", folder, *flags], check=True, capture_output=True)
        regimes = [row["regime"] for row in csv.DictReader((Path(folder) / "members.csv").read_text().splitlines())]
        return regimes, json.loads((Path(folder) / "run.json").read_text())["economy_steps"]


def changes(right: list[str], got: list[str]) -> str:
    changed = [a for a, b in zip(right, got, strict=True) if a != b]
    return (
        f"labels changed {len(changed) / len(right):.2%} ({changed.count('undecided')} of {len(changed)} were "
        f"undecided)   crises lost {changed.count('crises')} of {right.count('crises')}"
    )


def compare_quick(experiment: str, settings: list[str]) -> str:
    (full, steps), (quick, fewer) = (members(experiment, [*settings, f"run.quick={on}"]) for on in ("false", "true"))
    return f"steps {fewer / steps:.3f}   {changes(full, quick)}"


def compare_mixed(experiment: str, settings: list[str]) -> str:
    lines = []
    for name, on in (("in full", "false"), ("quick", "true")):
        (wide, steps), (_, narrow_steps), (mixed, both) = (
            members(experiment, [*settings, f"run.quick={on}", f"run.precision={precision}"])
            for precision in ("f64", "f32", "mixed")
        )
        lines.append(
            f"\n  {name:<8} repeats {(both - narrow_steps) / steps:.1%} of f64's steps   {changes(wide, mixed)}"
        )
    return "".join(lines)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("shortcut", choices=["quick", "mixed"])
    parser.add_argument("scans", nargs="*", default=SCANS, help='each "EXPERIMENT KEY=VALUE ..."')
    parser.add_argument("--seed", type=int, default=3, help="the rules were chosen on seeds 1 and 2")
    arguments = parser.parse_args()
    compare = compare_quick if arguments.shortcut == "quick" else compare_mixed
    for scan in arguments.scans:
        name, *given = scan.split()
        print(f"{scan:<42} {compare(name, [*given, f'seed={arguments.seed}'])}", flush=True)
