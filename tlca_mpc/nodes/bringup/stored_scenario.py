"""Saves a scenario that a launch has made or completed, so that its nodes can load it."""

import hashlib

from tlca_mpc.cache import cache_folder
from tlca_mpc.world.atomic import write_text
from tlca_mpc.world.document import read_document
from tlca_mpc.world.scenario import Scenario
from tlca_mpc.world.scenario_file import find_scenario, load_scenario, scenario_text


def stored(scenario: Scenario) -> str:
    """The path of a file in the cache that holds the scenario, and never changes."""
    text = scenario_text(scenario)
    path = cache_folder() / "scenarios" / f"{hashlib.sha256(text.encode()).hexdigest()[:16]}.yaml"
    if not path.is_file():
        write_text(path, text)
    return str(path)


def with_map_read(source: str) -> str:
    """The scenario's name or path or, if it names a map file, the path of a copy that holds the voxels.

    So the file is read once, and a node that restarts gets the same map whatever has become of it.
    """
    key = read_document(find_scenario(source)).data.get("map")
    return stored(load_scenario(source)) if isinstance(key, dict) and "file" in key else source
