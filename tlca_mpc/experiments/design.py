"""Which flights make up the paper's experiments."""

from collections.abc import Iterable
from itertools import product
from typing import Literal

from tlca_mpc.world.generate import cube
from tlca_mpc.world.options import Options
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import load_scenario
from tlca_mpc.world.types import Model

Experiment = Literal["passage", "tunnel", "mirrored", "random"]
Config = Literal["A", "B", "C", "D"]

CONFIGS: dict[Config, dict[str, str]] = {
    "A": {"zones": "adaptive", "architecture": "centralized"},
    "B": {"zones": "adaptive", "architecture": "distributed", "update": "gauss-seidel"},
    "C": {"zones": "static", "architecture": "centralized"},
    "D": {"zones": "static", "architecture": "distributed", "update": "gauss-seidel"},
}
# The bundled scenarios. Static zones do not fit the goals of `passage`, so its roomy twin is flown.
PASSAGES = {"passage": "passage_roomy", "tunnel": "tunnel"}
PASSAGE_HORIZON = 8  # steps that the paper's simulator looks ahead there
# The options that a sweep may set. All its runs share them.
SETTINGS = (
    *("method", "max_time", "horizon", "rounds", "tolerance"),
    *("position_weight", "velocity_weight", "control_weight", "speed_penalty"),
)


class Run(Model):
    """One flight of an experiment."""

    experiment: Experiment  # a passage, or the 8 m cube with that kind of goals
    config: Config
    drones: int
    seed: int

    def scenario(self) -> Scenario:
        """The scenario of this run. Raises PlacementError if the zones do not fit."""
        if self.experiment in ("mirrored", "random"):
            goals: Literal["mirrored", "random"] = "mirrored" if self.experiment == "mirrored" else "random"
            return cube(self.drones, self.seed, goals, static=CONFIGS[self.config]["zones"] == "static")
        return load_scenario(PASSAGES[self.experiment])

    def options(self, settings: Options) -> Options:
        """The options of this run: the sweep's settings, with its own configuration and seed."""
        in_passage = settings.method == "paper" and self.experiment in PASSAGES
        horizon = settings.horizon or (PASSAGE_HORIZON if in_passage else None)
        return settings.model_copy(update={**CONFIGS[self.config], "seed": self.seed, "horizon": horizon})


def list_runs(
    experiments: Iterable[Experiment], configs: Iterable[Config], drones: Iterable[int], seeds: int
) -> list[Run]:
    """List every combination, seed by seed, so that an unfinished sweep covers all cases with fewer seeds."""
    counts = sorted(set(drones))
    cases = [
        (experiment, count)
        for experiment in dict.fromkeys(experiments)
        for count in ([len(load_scenario(PASSAGES[experiment]).drones)] if experiment in PASSAGES else counts)
    ]
    return [
        Run(experiment=experiment, config=config, drones=count, seed=seed)
        for seed, (experiment, count), config in product(range(seeds), cases, dict.fromkeys(configs))
    ]
