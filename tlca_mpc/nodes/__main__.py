"""`python -m tlca_mpc.nodes drone|coordinator|simulator --ros-args ...` runs one node."""

from tlca_mpc.nodes.process import main

raise SystemExit(main())
