"""Which of four uncertain numbers decides a lockdown's loss? Needs SALib."""

from pathlib import Path

import firmnet
import pandas as pd
from SALib.analyze import sobol
from SALib.sample.sobol import sample

BOUNDS = {
    "scenario.scale": [0.8, 1.1],
    "model.cover": [1, 10],
    "model.speed": [0.28, 0.4],
    "model.restart": [0.005, 0.02],
}


def indices(samples: int = 512) -> pd.DataFrame:
    model = firmnet.Model(Path(__file__).with_name("lockdown.toml"), list(BOUNDS), set={"run.replicas": 1})
    problem = {"num_vars": len(BOUNDS), "names": list(BOUNDS), "bounds": list(BOUNDS.values())}
    output = model(sample(problem, samples, calc_second_order=False, seed=1))[:, :, 0]
    found = sobol.analyze(problem, (1 - output).sum(axis=1), calc_second_order=False, seed=1)
    return pd.DataFrame({"alone": found["S1"], "in all": found["ST"]}, index=list(BOUNDS))


if __name__ == "__main__":
    print(indices().round(3))
