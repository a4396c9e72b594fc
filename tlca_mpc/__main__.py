"""`python -m tlca_mpc` is `tlca`."""

from tlca_mpc.cli.main import main

raise SystemExit(main())
