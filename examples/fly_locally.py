"""Fly a bundled scenario in this process, without ROS, and write its results."""

import tlca_mpc

result = tlca_mpc.fly("cube_mirrored_08", tlca_mpc.Options(zones="hybrid"), out="results/example")
print(result.verdict)
raise SystemExit(not result.audit.passed)
