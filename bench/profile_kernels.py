"""Counts what nvcc's PTX executes in one economy-step outside the window, by running it in the tests' PTX runner.

The counts are those of a run of 24 steps less those of a run of 8, so loading, saving and the window drop out.
"""

import argparse
import csv
import json
import os
import re
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from dataclasses import dataclass
from pathlib import Path
from typing import Any

BUILD = Path(os.environ.get("FIRMNET_BUILD", Path(__file__).resolve().parent.parent / "build"))
STEPS = (8, 24)
COLUMNS = {
    "warp_instructions": "instructions",
    "critical_path": "critical path",
    "f64_instructions": "f64",
    "divisions": "divisions",
    "global_lines": "lines",
    "shared_passes": "passes",
    "least_shared_passes": "least passes",
    "slow_divisions": "slow divisions",
}
COUNTS = (*COLUMNS, "critical_slow_divisions", "critical_loads", "launches", "launch_lines")
SIZES = ("threads", "shared_bytes", "read_only_bytes", "written_bytes")


@dataclass
class Run:
    steps: int
    phases: dict[str, Counter[str]]
    block: dict[str, Any] | None  # of the resident kernel, if that ran


def run(experiment: str, given: list[str], cuda_path: str, ensemble: bool, steps: int) -> Run:
    program, runner = BUILD / "bin/firmnet", BUILD / "lib/libfirmnet_ptx.so"
    if not runner.exists():
        sys.exit(f"error: {runner} is missing. Run scripts/test, with nvcc on the PATH")
    settings = [*given, f"run.steps={steps}", "run.window=2", "run.early_stop=false", "run.refine=false"]
    if not ensemble and not any(setting.startswith("run.member=") for setting in settings):
        settings.append("run.member=0")
    with tempfile.TemporaryDirectory() as scratch:
        table, results = Path(scratch, "profile.csv"), Path(scratch, "results")
        command = [str(program), "run", experiment, "-o", str(results), "--quiet", "--backend", "cuda"]
        command += ["--cuda-path", cuda_path, *(f"--set={setting}" for setting in settings)]
        variables = {"FIRMNET_CUDA_MODULE": str(runner), "FIRMNET_PTX_PROFILE": str(table)}
        ended = subprocess.run(command, env=os.environ | variables, capture_output=True, text=True)
        if ended.returncode != 0:
            print(ended.stderr, end="", file=sys.stderr)
            sys.exit(ended.returncode)
        rows = list(csv.DictReader(table.read_text().splitlines()))
        manifest = json.loads((results / "run.json").read_text())
    if manifest["precision"] == "mixed":
        sys.exit("error: mixed precision runs two kernels. Profile each, with --set run.precision=f32 and f64")
    if manifest["economy_steps"] != steps * manifest["members"]:
        sys.exit(f"error: an economy blows up within {steps} steps. Choose another with --set run.member=K")
    phases: dict[str, Counter[str]] = defaultdict(Counter)
    block = None
    for row in rows:
        if "resident_kernel" in row["kernel"]:
            block = {"kernel": row["kernel"]} | {size: int(row[size]) for size in SIZES}
            block["economies"] = -(-manifest["members"] // int(row["blocks"])) if "packed" in row["kernel"] else 1
        # The others seat and judge members, and do not run in every step.
        if re.search("(resident|firms|strands|economy|record)_kernel", row["kernel"]):
            phases[row["phase"] or "other"].update({column: int(row[column]) for column in COUNTS})
    return Run(round(manifest["economy_steps"]), phases, block)


def profile(experiment: str, settings: list[str], cuda_path: str, ensemble: bool) -> dict[str, Any]:
    short, long = (run(experiment, settings, cuda_path, ensemble, steps) for steps in STEPS)
    steps = long.steps - short.steps
    phases = {
        name: {column: (counts[column] - short.phases[name][column]) / steps for column in COUNTS}
        for name, counts in long.phases.items()
        if counts != short.phases[name]
    }
    members = long.steps / STEPS[1]
    if not phases:
        sys.exit("error: no step kernel ran. Profile the full model, not the naive one")
    report: dict[str, Any] = {column: sum(counts[column] for counts in phases.values()) for column in COUNTS}
    report["launches"] *= members  # a pool's members share them
    return report | {"path": "resident" if long.block else "phase", **(long.block or {}), "phases": phases}


def describe(report: dict[str, Any]) -> str:
    lines = [f"{'':<16}" + "".join(f"{title:>15}" for title in COLUMNS.values())]
    for name, counts in [*report["phases"].items(), ("one step", report)]:
        lines.append(f"{name:<16}" + "".join(f"{counts[column]:>15,.0f}" for column in COLUMNS))
    lines.append(f"\n{report['path']} path")
    if report["path"] == "resident":
        lines[-1] += f": {report['threads']} threads and {report['shared_bytes']:,} bytes of shared memory a block"
        lines[-1] += f", for {report['economies']} economies" if report["economies"] > 1 else ""
    return "\n".join(lines)


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/profile-kernels", description=__doc__)
    parser.add_argument("experiment", help="a TOML file, or the name of a ready experiment")
    parser.add_argument("--set", action="append", default=[], metavar="KEY=VALUE", help="as for firmnet run")
    parser.add_argument("--cuda-path", default="auto", choices=["auto", "resident", "phase"])
    parser.add_argument("--ensemble", action="store_true", help="the mean of all members; by default, member 0 alone")
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    report = profile(options.experiment, options.set, options.cuda_path, options.ensemble)
    print(json.dumps(report, indent=2) if options.json else describe(report))


if __name__ == "__main__":
    main()
