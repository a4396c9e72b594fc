"""The ROS 2 nodes, a folder each, with the client and the ways to start them."""
