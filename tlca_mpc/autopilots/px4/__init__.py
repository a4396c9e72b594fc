"""PX4: its parameters, its links over MAVLink and uXRCE-DDS, Gazebo, and an emulator."""
