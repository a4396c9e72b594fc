"""What a drone or the coordinator decides, without I/O or a clock."""
