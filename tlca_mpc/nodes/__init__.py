"""Thin ROS 2 shells round the planners and the airfield, and the ways to start them."""
