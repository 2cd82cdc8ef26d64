"""Turns the counts of one resident economy-step into an estimate of speed. docs/performance.md gives the method."""

from dataclasses import dataclass
from typing import Any

CYCLES_AN_INSTRUCTION = 8  # of one warp, along the critical path
F64_A_DIVISION = 8  # instructions, once ptxas has expanded it


@dataclass(frozen=True)
class Card:
    name: str
    architecture: int  # of the binary that it runs
    multiprocessors: int
    gigahertz: float
    f64_lanes: int
    other_warps_a_cycle: int
    most_warps: int
    shared_kib: int
    reserved_bytes: int  # of shared memory, for each block


CARDS = (
    Card("T4", 75, 40, 1.59, 2, 2, 32, 64, 0),
    Card("A100", 80, 108, 1.41, 32, 2, 64, 164, 1024),
    Card("H100", 90, 132, 1.98, 64, 4, 64, 228, 1024),
    Card("RTX 4090", 80, 128, 2.52, 2, 4, 48, 100, 1024),
)


def blocks_on(card: Card, counts: dict[str, Any], registers: int) -> int:
    """Economies on one multiprocessor, each quarter of which has 16,384 registers, given out 8 a thread."""
    warps = min(card.most_warps, 4 * (16384 // (32 * -(-registers // 8) * 8)))
    shared_bytes = -(-(counts["shared_bytes"] + card.reserved_bytes) // 256) * 256
    return int(min(warps // (counts["threads"] // 32), card.shared_kib * 1024 // shared_bytes))


def estimate(card: Card, counts: dict[str, Any], registers: int) -> tuple[float, float]:
    """Economy-steps a second if a block's waiting overlaps none of the others' work, and if it overlaps all."""
    blocks = blocks_on(card, counts, registers)
    if blocks == 0:
        return 0, 0
    f64 = counts["f64_instructions"]
    busy = max(
        (f64 + F64_A_DIVISION * counts["divisions"]) * 32 / card.f64_lanes if f64 > 0 else 0,
        (counts["warp_instructions"] - f64) / card.other_warps_a_cycle,
        counts["shared_passes"] + counts["global_lines"],
    )
    waiting = CYCLES_AN_INSTRUCTION * counts["critical_path"] / blocks
    cycles_a_second = card.multiprocessors * card.gigahertz * 1e9
    return cycles_a_second / (busy + waiting), cycles_a_second / max(busy, waiting)
