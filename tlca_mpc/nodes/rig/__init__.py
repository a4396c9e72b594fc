"""Test rigs that measure the drones' nodes: their cost, and their traffic in a network of namespaces."""
