"""Every module loads on this Python, which `make test-versions` tries on the oldest and the newest."""

import subprocess
import sys

from ros_processes import ROOT, needs_ros

# Only a missing package of a third party is excused, since the extras are optional.
# Python 3.10 does not list `tomllib` as its own, because it came with 3.11.
IMPORT_EACH = """
import importlib, sys
for name in sys.argv[1:]:
    try:
        importlib.import_module(name)
        print(name)
    except ModuleNotFoundError as error:
        if error.name.split(".")[0] in ("tlca_mpc", "tomllib", *sys.stdlib_module_names):
            raise
"""


@needs_ros
def test_every_module_can_be_imported():
    files = [file.relative_to(ROOT) for file in sorted((ROOT / "tlca_mpc").rglob("[!_]*.py"))]
    names = [".".join(file.with_suffix("").parts) for file in files]
    loaded = subprocess.check_output([sys.executable, "-c", IMPORT_EACH, *names], cwd=ROOT, text=True).split()
    assert {"tlca_mpc.cli.main", "tlca_mpc.nodes.client"} <= set(loaded)
