#!/usr/bin/env python3
"""Fails if folders of src include one another, directly or through others."""

import re
import sys
from graphlib import CycleError, TopologicalSorter
from itertools import pairwise
from pathlib import Path


def includes(source: Path) -> dict[str, dict[str, str]]:
    """For each folder, the others that it includes, each with a file that does so."""
    found: dict[str, dict[str, str]] = {}
    for file in sorted(source.rglob("*.[ch]*")):
        own = file.parent.relative_to(source).as_posix()
        for folder in re.findall(r'^#include "([^"]+)/[^/"]+"', file.read_text(), re.M):
            if folder != own:
                found.setdefault(own, {}).setdefault(folder, file.name)
    return found


if __name__ == "__main__":
    graph = includes(Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).resolve().parent.parent / "src")
    try:
        TopologicalSorter(graph).prepare()
    except CycleError as error:
        circle = error.args[1][::-1]
        steps = (f"  {own}/{graph[own][other]} includes {other}" for own, other in pairwise(circle))
        sys.exit("\n".join(["These folders include one another. Move what they share to a lower one:", *steps]))
    upward = [
        f"{own}/{file}"
        for own, used in graph.items()
        for other, file in used.items()
        if own.startswith("kernels") and other.startswith("host")
    ]
    if upward:
        sys.exit(f"Kernels must not include the host's code, as these do: {', '.join(upward)}")
    print(f"layers: {len(graph)} folders, and no circle")
