"""The packets in which broadcasts go over the air, without ROS. docs/reference/packets.md has the format."""
