"""An emulated PX4: its commander, its controller and its MAVLink port."""
