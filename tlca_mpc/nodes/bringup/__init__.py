"""Starting a swarm's nodes, from launch files or from `tlca run --transport ros`."""
