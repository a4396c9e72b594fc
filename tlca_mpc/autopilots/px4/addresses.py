"""The addresses of the links to PX4 SITL and to the emulator."""

DDS_SCHEME = "dds://"
LOOPBACK = "127.0.0.1"
LISTEN_PORT = 14580  # UDP, on which PX4 SITL's first instance listens; each further one adds 1
SEND_PORT = 14540  # UDP, to which the first instance sends; each further one adds 1
LAST_OWN_SEND_PORT = 14549  # from the tenth on, all instances send to this one


def sitl_url(instance: int, port_offset: int = 0) -> str:
    """The MAVLink address of an instance of PX4 SITL or of the emulator, counted from 0."""
    if SEND_PORT + instance < LAST_OWN_SEND_PORT:
        return f"udpin://{LOOPBACK}:{SEND_PORT + instance + port_offset}"
    return f"udpout://{LOOPBACK}:{LISTEN_PORT + instance + port_offset}"


def sitl_namespace(instance: int) -> str:
    """The DDS namespace of an instance of PX4 SITL, whose system id is `instance + 1`."""
    return f"px4_{instance}" if instance else ""


def sitl_link(instance: int, dds: bool, port_offset: int = 0) -> str:
    """The address of an instance of PX4 SITL, over DDS or over MAVLink."""
    return DDS_SCHEME + sitl_namespace(instance) if dds else sitl_url(instance, port_offset)
