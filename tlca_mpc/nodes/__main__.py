"""`python -m tlca_mpc.nodes KIND --ros-args ...` runs one node."""

from tlca_mpc.nodes.process import main

raise SystemExit(main())
