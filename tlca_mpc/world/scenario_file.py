"""Scenario files."""

from pathlib import Path

import yaml

from tlca_mpc.world.scenario import Scenario


def load_scenario(source: str | Path) -> Scenario:
    """Read a scenario from a YAML file, or a bundled one by its name."""
    path = Path(source)
    if not path.is_file():
        path = Path(__file__).parents[2] / "config" / f"{source}.yaml"
    return Scenario.model_validate(yaml.safe_load(path.read_text()))


def save_scenario(scenario: Scenario, path: str | Path) -> None:
    """Write a scenario as YAML."""
    data = scenario.model_dump(mode="json", exclude_none=True)
    Path(path).write_text(yaml.safe_dump(data, sort_keys=False, default_flow_style=None), encoding="utf-8")
