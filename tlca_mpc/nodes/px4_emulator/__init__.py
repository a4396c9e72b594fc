"""The node that emulates PX4 vehicles on MAVLink. Its kind is `px4_stand_in`."""
