"""Draws docs/gpu-speed.png: an A100's estimated speed against the number of firms. It takes a few minutes."""

from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import matplotlib.pyplot as plt
from gpu_model import A100, estimate, estimate_phases
from kernel_counts import SPEEDS, measure, registers_of

PICTURE = Path(__file__).resolve().parent.parent / "docs/gpu-speed.png"
# Both sides of every edge: of a packing, a warp, a kernel and shared memory.
FIRMS = (2, 4, 5, 6, 7, 8, 9, 10, 11, 16, 17, 32, 33, 64, 65, 96, 100, 128, 129, 192, 256, 257, 384, 512, 513)
LARGER = (600, 680, 720, 1200, 2000)
FIELDS = 24  # of a firm, on the phase path
ECONOMIES = {"the paper's economy": [], "with buffers": ["model.cover=15"]}


def speed(firms: int, more: list[str]) -> tuple[float, float, str]:
    degree = min(15, firms - 1)
    settings = [f"network.firms={firms}", f"network.degree={degree}", *more]
    a_warp = [*SPEEDS, f"sweep.count={min(8, 32 // firms)}"] if firms <= 16 else []
    report = measure([*settings, *a_warp])
    if report["path"] == "resident":
        return *estimate(A100, report, registers_of(report["kernel"], A100.architecture)), "resident"
    # In a tile of 32 members every count is in proportion to the firms, so a small economy stands for a large one.
    tile = measure(["network.firms=100", *more, *SPEEDS, "sweep.count=32"], "phase")
    tile |= {count: tile[count] * firms / 100 for count in ("global_lines", "launch_lines")}
    numbers = FIELDS + degree + (10 + degree if more else 0)
    return *estimate_phases(A100, tile, firms, 8 * numbers * firms), "phase"


def main() -> None:
    figure, (economies, firm_steps) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")
    sizes = FIRMS + LARGER
    for name, more in ECONOMIES.items():
        with ThreadPoolExecutor(2) as pool:
            lows, highs, paths = zip(*pool.map(speed, sizes, [more] * len(sizes)), strict=True)
        for firms, low, high, path in zip(sizes, lows, highs, paths, strict=True):
            print(f"{name}, {firms} firms: {low / 1e6:.1f} to {high / 1e6:.1f} million a second, {path}")
        economies.fill_between(sizes, lows, highs, alpha=0.5, label=name)
        by_firm = ([rate * firms for rate, firms in zip(rates, sizes, strict=True)] for rates in (lows, highs))
        firm_steps.fill_between(sizes, *by_firm, alpha=0.5)
    for axes, unit in ((economies, "economy-steps"), (firm_steps, "firm-steps")):
        axes.set(xscale="log", yscale="log", xlabel="firms, each with up to 15 suppliers", ylabel=f"{unit} a second")
        axes.set_xticks([2, 4, 8, 16, 32, 64, 128, 256, 512, 1024], minor=False)
        axes.set_xticks([], minor=True)
        axes.xaxis.set_major_formatter("{x:.0f}")
        axes.grid(alpha=0.3)
    economies.legend()
    figure.suptitle("Estimated for an A100 in f64, not measured. A band runs from the low estimate to the high one.")
    figure.savefig(PICTURE, dpi=100)


if __name__ == "__main__":
    main()
