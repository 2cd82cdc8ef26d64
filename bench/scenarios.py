#!/usr/bin/env python3
"""Measures the scenarios of docs/performance.md, on made-up economies. Run scripts/build first."""

import argparse
import json
import os
import random
import subprocess
import tempfile
import time
from pathlib import Path
from statistics import median

from ratios import PROGRAM, show

NETWORK = '[network]\nkind = "flows"\nfile = "flows.csv"\nfirms_file = "firms.csv"\n'
OPEN = ["--set", "include=open_economy"]


def write_economy(firms: int, suppliers: int) -> None:
    """Firms of very different sizes, each of which spends about half its sales on inputs."""
    draw = random.Random(1)
    sizes = [100 * draw.paretovariate(1.2) for _ in range(firms)]
    chosen = iter(draw.choices(range(firms), sizes, k=firms * suppliers))
    sold, bought = [0.0] * firms, [0.0] * firms
    with open("flows.csv", "w") as flows:
        flows.write("supplier,buyer,amount\n")
        for buyer in range(firms):
            sellers = range(firms) if suppliers == firms else sorted({next(chosen) for _ in range(suppliers)})
            for seller in sellers:
                amount = round(sizes[buyer] * draw.uniform(0.2, 0.8) / suppliers, 3)
                sold[seller] += amount
                bought[buyer] += amount
                flows.write(f"f{seller},f{buyer},{amount}\n")
    with open("firms.csv", "w") as rows:
        rows.write("firm,output,household_share,import_share\n")
        for firm in range(firms):
            rows.write(f"f{firm},{max(2 * bought[firm], 1.3 * sold[firm]):.3f},0.5,0.2\n")
    Path("economy.toml").write_text(NETWORK + "[model]\ncover = 15\nspeed = 0.3\nb = 1\nsigma = inf\n")


def seconds_of(*more: str) -> float:
    sweep = 'sweep=[{key = "shock.size", from = -0.01, to = -0.1, count = 64}]'
    settings = [sweep, "shock.key=capacity", "shock.firms=f3", "shock.duration=60", "run.steps=4000"]
    command = [PROGRAM, "run", "economy.toml", "-o", "out", "--overwrite", "--backend=cpu", "--threads=1", *more]
    command += [f"--set={setting}" for setting in [*settings, "run.early_stop=false"]]
    subprocess.run(command, check=True, capture_output=True)
    return float(json.loads(Path("out/run.json").read_text())["simulation_seconds"])


def step(rounds: int) -> None:
    write_economy(55, 55)
    bare = ["--set", "scenario.accounts=0"]
    samples = [(seconds_of(*bare), seconds_of(*OPEN, *bare), seconds_of(*OPEN)) for _ in range(rounds)]
    show("microseconds a buffered step, 55 sectors", 1e6 * min(own[0] for own in samples) / (64 * 4000))
    show("an open economy's step over that", median(own[1] / own[0] for own in samples))
    show("the same with its account, over without", median(own[2] / own[1] for own in samples))


def ranking(largest: int) -> None:
    write_economy(50_000, 10)
    command = [PROGRAM, "rank", "economy.toml", *OPEN, "--key=capacity", "--size=-0.5", "--duration=30", "--no-search"]
    command += [f"--largest={largest}", "--set=run.steps=100", "--backend=cpu", "--quiet", "-o", "ranked"]
    start = time.perf_counter()
    _, status, usage = os.wait4(subprocess.Popen(command).pid, 0)
    if status != 0:
        raise SystemExit("the ranking failed")
    show(f"seconds to rank the {largest} largest of 50,000 firms", time.perf_counter() - start)
    show("its gigabytes", usage.ru_maxrss * 1024 / 1e9)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="+", choices=["step", "ranking"])
    parser.add_argument("--rounds", type=int, default=9)
    parser.add_argument("--largest", type=int, default=1000)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        os.chdir(folder)
        if "step" in arguments.parts:
            step(arguments.rounds)
        if "ranking" in arguments.parts:
            ranking(arguments.largest)


if __name__ == "__main__":
    main()
