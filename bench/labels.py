#!/usr/bin/env python3
"""Runs scans in full and with --quick, and prints the steps that it saves and the labels that it changes."""

import argparse
import csv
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


def members(experiment: str, settings: list[str]) -> list[dict[str, str]]:
    with tempfile.TemporaryDirectory() as folder:
        flags = [word for setting in settings for word in ("--set", setting)]
        subprocess.run([PROGRAM, "run", experiment, "-o", folder, *flags], check=True, capture_output=True)
        return list(csv.DictReader((Path(folder) / "members.csv").read_text().splitlines()))


def compare(scan: str, seed: int) -> str:
    experiment, *settings = scan.split()
    full, quick = (members(experiment, [*settings, f"seed={seed}", f"run.quick={on}"]) for on in ("false", "true"))
    steps = sum(int(row["steps_run"]) for row in quick) / sum(int(row["steps_run"]) for row in full)
    changed = [a["regime"] for a, b in zip(full, quick, strict=True) if a["regime"] != b["regime"]]
    crises = sum(row["regime"] == "crises" for row in full)
    return (
        f"{scan:<42} steps {steps:.3f}   labels changed {len(changed) / len(full):.2%} "
        f"({changed.count('undecided')} of {len(changed)} were undecided)   "
        f"crises lost {changed.count('crises')} of {crises}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scans", nargs="*", default=SCANS, help='each "EXPERIMENT KEY=VALUE ..."')
    parser.add_argument("--seed", type=int, default=3, help="the rule was chosen on seeds 1 and 2")
    arguments = parser.parse_args()
    for name in arguments.scans:
        print(compare(name, arguments.seed), flush=True)
