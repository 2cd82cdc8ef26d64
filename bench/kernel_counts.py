"""Profiles the usual economies, and fails if a count has grown past kernel_counts.json or misses its target.

After a change that is worth its cost, or that lowers the counts, record them with --update.
"""

import argparse
import json
import re
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

from gpu_model import A100, CARDS, blocks_on, estimate
from profile_kernels import BUILD, profile

RECORD = Path(__file__).with_suffix(".json")
COUNTS = ("warp_instructions", "critical_path", "global_lines", "shared_passes")
SPEEDS = ["sweep.key=model.speed", "sweep.from=0.1", "sweep.to=0.5"]
SHOCK = ["shock.key=capacity", "shock.size=-0.3", "shock.start=2", "shock.duration=60"]
SECTORS = [
    *("network.firms=55", "network.degree=49", "model.weight={uniform=[0.1, 0.3]}", "model.epsilon=10"),
    *("model.speed=0.3", "model.cover=15", *SHOCK),
]
# Those of firmnet bench.
RULES = [
    "rules.glut=0.1 * glut[-1] + 0.9 * rel(supply, demand)",
    "rules.price_move=-2 * alpha * glut - 2 * alpha_prime * rel(price * sales, cost)",
    "rules.target=level * exp(2 * beta * rel(price * expected_demand, expected_cost)"
    " - 2 * beta_prime * rel(supply, expected_demand))",
    "rules.wage_move=2 * omega * tension",
]
CASES = {
    "default": [],
    "degree 16": ["network.degree=16"],
    "f32": ["run.precision=f32"],
    "own networks": ["run.replicas=4"],
    "phi = 2": ["model.phi=2"],
    "sigma = inf": ["model.sigma=inf"],
    "CES": ["model.q=0.5"],
    "weighted and dense": ["network.firms=71", "network.degree=49", "model.weight={uniform=[0.5, 1.5]}"],
    "noise": ["noise.size=0.01"],
    "Lyapunov": ["run.lyapunov=true"],
    "buffers": ["model.cover=15"],
    "buffered sectors": [*SECTORS, "scenario.accounts=0"],
    "with an account": SECTORS,
    "rules": RULES,
    "8 firms": ["network.firms=8", "network.degree=7", *SPEEDS, "sweep.count=8"],
    "6 sectors": [
        "network.firms=6",
        "network.degree=5",
        "model.weight={uniform=[0.5, 1.5]}",
        *SPEEDS,
        "sweep.count=10",
    ],
    "260 firms": ["network.firms=260"],
    "500 firms": ["network.firms=500"],
    "phase: 32 of 100 firms": [*SPEEDS, "sweep.count=32"],
    "phase: 1 of 4,000 firms": ["network.firms=4000"],
}
TARGETS = {
    "default": {"warp_instructions": 3800, "critical_path": 1400, "global_lines": 300},
    "8 firms": {"warp_instructions": 300},
    "260 firms": {"warp_instructions": 7800},
    "500 firms": {"warp_instructions": 13500},
    "noise": {"warp_instructions": 5200},
    "buffered sectors": {"shared_bytes": 40_000},
}


def measure(settings: list[str], cuda_path: str = "auto") -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as scratch:
        experiment = Path(scratch, "default.toml")
        experiment.write_text('title = "default"')
        report = profile(str(experiment), settings, cuda_path, ensemble=True)
    return report | {"own_networks": any(setting.startswith("run.replicas") for setting in settings)}


def registers_of(kernel: str, architecture: int) -> int:
    report = "".join(file.read_text() for file in BUILD.glob("src/kernels/cuda/CMakeFiles/cuda_engine.dir/*.ptxas"))
    found = re.search(rf"'{kernel}' for 'sm_{architecture}'.*?Used (\d+) registers", report, re.S)
    if found is None:
        sys.exit(f"error: ptxas reported nothing of {kernel} for sm_{architecture}")
    return int(found[1])


def compiler() -> str:
    found = re.search(rb"\n\.version (\S+)\n\.target (\w+)", (BUILD / "lib/libfirmnet_ptx.so").read_bytes())
    return f"PTX {found[1].decode()} for {found[2].decode()}" if found else "unknown"


def on_a100(report: dict[str, Any], settings: list[str]) -> dict[str, int]:
    """What scripts/profile-job goes by: the middle of the estimate, or on the phase path the memory's limit."""
    given = dict(setting.split("=", 1) for setting in settings)
    work = int(given.get("network.firms", 100)) * (int(given.get("network.degree", 15)) + 10)
    if report["path"] == "phase":
        return {"work": work, "steps_a_second": round(A100.memory_bytes_a_second / (128 * report["global_lines"]))}
    registers = registers_of(report["kernel"], A100.architecture)
    seats = A100.multiprocessors * blocks_on(A100, report, registers) * report["economies"]
    return {"work": work, "steps_a_second": round(sum(estimate(A100, report, registers)) / 2), "seats": seats}


def missed_targets(reports: dict[str, dict[str, Any]]) -> list[str]:
    missed = [
        f"{case}: {name} is above {most}"
        for case, limits in TARGETS.items()
        for name, most in limits.items()
        if reports[case][name] > most
    ]
    for case in ("default", "degree 16"):
        if reports[case]["shared_passes"] > 1.3 * reports[case]["least_shared_passes"]:
            missed.append(f"{case}: shared_passes is above 1.3 times the least")
        if blocks_on(A100, reports[case], registers_of(reports[case]["kernel"], A100.architecture)) < 4:
            missed.append(f"{case}: an A100 multiprocessor holds fewer than 4 economies")
    return missed


def show(reports: dict[str, dict[str, Any]]) -> None:
    print(f"{'':<24}{'instructions':>13}{'critical':>9}{'lines':>9}{'passes':>8}{'/least':>7}", end="")
    print("".join(f"{card.name:>16}" for card in CARDS))
    for case, report in reports.items():
        figures = (f"{report[name]:>{width},.0f}" for name, width in zip(COUNTS, (13, 9, 9, 8), strict=True))
        line = f"{case:<24}{''.join(figures)}{report['shared_passes'] / report['least_shared_passes']:>7.2f}"
        for card in CARDS if report["path"] == "resident" else ():
            registers = registers_of(report["kernel"], card.architecture)
            low, high = (f"{rate / 1e6:.{1 if rate < 1e7 else 0}f}" for rate in estimate(card, report, registers))
            economies = blocks_on(card, report, registers) * report["economies"]
            line += f"{f'{low}-{high} ({economies})':>16}"
        print(line)
    print("The cards' columns are estimates: million economy-steps a second (economies a multiprocessor).")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--update", action="store_true")
    options = parser.parse_args()
    paths = ["phase" if case.startswith("phase") else "auto" for case in CASES]
    with ThreadPoolExecutor(2) as pool:
        reports = dict(zip(CASES, pool.map(measure, CASES.values(), paths), strict=True))
    show(reports)
    counts = {case: {name: round(report[name]) for name in COUNTS} for case, report in reports.items()}
    if options.update:
        speeds = {case: on_a100(report, CASES[case]) for case, report in reports.items()}
        RECORD.write_text(json.dumps({"compiler": compiler(), "counts": counts, "a100": speeds}, indent=2) + "\n")
    record = json.loads(RECORD.read_text())
    # Another nvcc schedules a little differently.
    slack = 1 if record["compiler"] == compiler() else 1.1
    problems = missed_targets(reports) if slack == 1 else []
    for case, recorded in record["counts"].items():
        grown = (name for name in COUNTS if counts[case][name] > slack * recorded[name])
        problems += [f"{case}: {name} grew from {recorded[name]} to {counts[case][name]}" for name in grown]
    if problems:
        sys.exit("\n".join(problems))


if __name__ == "__main__":
    main()
