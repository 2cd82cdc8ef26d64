"""Recovers the cover and speed behind a noisy path of output. Needs SciPy."""

from pathlib import Path

import firmnet
import numpy as np
from numpy.typing import NDArray
from scipy.optimize import differential_evolution

EXPERIMENT = Path(__file__).with_name("lockdown.toml")
KEYS = ["model.cover", "model.speed"]


def observe(cover: float, speed: float, seed: int) -> NDArray[np.float64]:
    """Output as a statistician would have it: the economy is noisy, and so is its measurement."""
    world = firmnet.Model(EXPERIMENT, KEYS, set={"run.replicas": 1, "noise.size": 0.002})
    output: NDArray[np.float64] = world([cover, speed], seeds=seed)[:, 0]
    return output + np.random.default_rng(seed).normal(0, 0.002, len(output))


def fit(observed: NDArray[np.float64]) -> NDArray[np.float64]:
    model = firmnet.Model(EXPERIMENT, KEYS, set={"run.replicas": 1})

    def misfit(population: NDArray[np.float64]) -> NDArray[np.float64]:
        """SciPy passes a whole generation at once, a column a point."""
        return np.asarray(((model(population.T)[:, :, 0] - observed) ** 2).mean(axis=1))

    best = differential_evolution(
        misfit, [(1, 15), (0.2, 0.45)], vectorized=True, updating="deferred", polish=False, seed=1
    )
    return np.asarray(best.x)


if __name__ == "__main__":
    cover, speed = fit(observe(cover=4, speed=0.33, seed=7))
    print(f"cover {cover:.2f} (truly 4), speed {speed:.3f} (truly 0.33)")
