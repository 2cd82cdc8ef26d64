"""Turns the counts of one economy-step into an estimate of speed. docs/performance.md gives the method."""

from dataclasses import dataclass
from typing import Any

CYCLES_AN_INSTRUCTION = 8  # of one warp, along the critical path
F64_A_DIVISION = 8  # instructions, once ptxas has expanded it
SLOW_F64_DIVISION, F64_A_SLOW_DIVISION, SLOW_F32_DIVISION = 60, 11, 30  # further ones, in the code for sm_80
CYCLES_A_MISSED_LINE = 4  # from the second-level cache, to one multiprocessor
CYCLES_A_MISS = 200
SECONDS_A_LAUNCH = 3e-6  # in a graph
FEEDERS = 3


@dataclass(frozen=True)
class Card:
    name: str
    architecture: int  # of the binary that it runs
    multiprocessors: int
    gigahertz: float
    f64_lanes: int
    other_warps_a_cycle: int
    most_warps: int
    most_blocks: int
    reserved_bytes: int  # of shared memory, for each block
    first_level_kib: int  # of which shared memory takes one of the next
    shared_kib: tuple[int, ...]
    second_level_mib: int
    memory_bytes_a_second: float

    @property
    def cycles_a_second(self) -> float:
        return self.multiprocessors * self.gigahertz * 1e9


CARDS = (
    Card("T4", 75, 40, 1.59, 2, 2, 32, 16, 0, 96, (32, 64), 4, 0.32e12),
    Card("A100", 80, 108, 1.41, 32, 2, 64, 32, 1024, 192, (8, 16, 32, 64, 100, 132, 164), 40, 1.55e12),
    Card("H100", 90, 132, 1.98, 64, 4, 64, 32, 1024, 256, (8, 16, 32, 64, 100, 132, 164, 196, 228), 50, 3.35e12),
    Card("RTX 4090", 80, 128, 2.52, 2, 4, 48, 24, 1024, 128, (8, 16, 32, 64, 100), 72, 1.0e12),
)
A100 = CARDS[1]


def block_bytes(card: Card, counts: dict[str, Any]) -> int:
    return int(-(-(counts["shared_bytes"] + card.reserved_bytes) // 256) * 256)


def blocks_on(card: Card, counts: dict[str, Any], registers: int) -> int:
    """On one multiprocessor, each quarter of which has 16,384 registers, given out 8 a thread."""
    warps = min(card.most_warps, 4 * (16384 // (32 * -(-registers // 8) * 8)))
    by_memory = card.shared_kib[-1] * 1024 // block_bytes(card, counts)
    return int(min(warps // (counts["threads"] // 32), by_memory, card.most_blocks))


def missed_share(card: Card, counts: dict[str, Any], blocks: int) -> float:
    """Of global lines: the part of the tables, and of what blocks keep outside, that the first-level cache lacks."""
    shared_kib = next(kib for kib in card.shared_kib if kib * 1024 >= blocks * block_bytes(card, counts))
    tables = counts["read_only_bytes"] * (blocks if counts.get("own_networks") else 1)
    wanted = tables + blocks * max(0, counts["written_bytes"] - counts["shared_bytes"])
    return float(max(0, 1 - (card.first_level_kib - shared_kib) * 1024 / wanted))


def estimate(card: Card, counts: dict[str, Any], registers: int) -> tuple[float, float]:
    """Resident economy-steps a second if a block's waiting overlaps none of the others' work, and if all."""
    blocks = blocks_on(card, counts, registers)
    if blocks == 0:
        return 0, 0
    f64, slow = counts["f64_instructions"], counts["slow_divisions"]
    slow_path, its_f64 = (SLOW_F64_DIVISION, F64_A_SLOW_DIVISION) if f64 > 0 else (SLOW_F32_DIVISION, 0)
    missed = missed_share(card, counts, blocks)
    busy = max(
        (f64 + F64_A_DIVISION * counts["divisions"] + its_f64 * slow) * 32 / card.f64_lanes if f64 > 0 else 0,
        (counts["warp_instructions"] - f64 + (slow_path - its_f64) * slow) / card.other_warps_a_cycle,
        counts["shared_passes"] + counts["global_lines"],
        CYCLES_A_MISSED_LINE * missed * counts["global_lines"],
    )
    critical = counts["critical_path"] + slow_path * counts["critical_slow_divisions"]
    waiting = (CYCLES_AN_INSTRUCTION * critical + CYCLES_A_MISS * missed * counts["critical_loads"]) / blocks
    return card.cycles_a_second / (busy + waiting), card.cycles_a_second / max(busy, waiting)


def estimate_phases(card: Card, counts: dict[str, Any], firms: int, member_bytes: int) -> tuple[float, float]:
    """The same for tiles of 32 members on the phase path, with the seats of cuda/feeder.cuh."""
    cached = card.second_level_mib * 2**20 // (FEEDERS * 32 * member_bytes) * 32
    fits = cached * firms >= 256 * card.multiprocessors
    seats = cached if fits else max(32, card.multiprocessors * 8192 // firms)
    seconds = (
        CYCLES_A_MISSED_LINE * counts["global_lines"] / card.cycles_a_second,
        0 if fits else 128 * counts["launch_lines"] / card.memory_bytes_a_second,
        SECONDS_A_LAUNCH * counts["launches"] / (FEEDERS * seats),
    )
    return 1 / sum(seconds), 1 / max(seconds)
