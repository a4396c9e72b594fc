"""The addresses of links. This module needs neither pymavlink nor `px4_msgs`, so either may be absent."""

from tlca_mpc.autopilots.link import Link
from tlca_mpc.errors import SetupError

DDS_SCHEME = "dds://"
LOOPBACK = "127.0.0.1"
LISTEN_PORT, SEND_PORT, LAST_OWN_SEND_PORT = 14580, 14540, 14549  # of PX4 SITL's first instance


def sitl_url(instance: int, port_offset: int = 0) -> str:
    """The link to an instance of PX4 SITL or of the stand-in. From the tenth on they send to one port."""
    if SEND_PORT + instance < LAST_OWN_SEND_PORT:
        return f"udpin://{LOOPBACK}:{SEND_PORT + instance + port_offset}"
    return f"udpout://{LOOPBACK}:{LISTEN_PORT + instance + port_offset}"


def open_mavlink(url: str, system_id: int) -> Link:
    """The MAVLink link at that address."""
    try:
        from tlca_mpc.autopilots.px4.mavlink import MavlinkLink
    except ModuleNotFoundError as error:
        raise SetupError(f"MAVLink needs {error.name}. Run: pip install pymavlink pyserial") from error
    return MavlinkLink(url, system_id)
