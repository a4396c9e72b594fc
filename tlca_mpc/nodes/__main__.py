"""`python -m tlca_mpc.nodes KIND --ros-args ...` runs one node."""

import sys

from tlca_mpc.nodes.core.process import BAD_SETUP, run_node

# The module of each kind of node. CMakeLists.txt reads these lines, and installs a command for each.
KINDS = {
    "coordinator": "planner.coordinator_node",
    "drone": "planner.drone_node",
    "ground_station": "ground_station.node",
    "monitor": "monitor.node",
    "px4_bridge": "bridge.node",
    "px4_stand_in": "px4_emulator.node",
    "simulator": "simulator.node",
}

if __name__ == "__main__":
    if len(sys.argv) < 2 or sys.argv[1] not in KINDS:
        print(f"usage: python -m tlca_mpc.nodes {'|'.join(KINDS)} --ros-args ...", file=sys.stderr)
        raise SystemExit(BAD_SETUP)
    run_node(f"tlca_mpc.nodes.{KINDS[sys.argv[1]]}")
