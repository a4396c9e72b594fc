"""Byte streams under MAVLink: UDP and serial ports. None blocks, and none raises once it is open."""

import contextlib
import re
import socket
import termios
import time
from typing import Protocol

import serial

from tlca_mpc.errors import InputError, SetupError

READ_BYTES = 65536  # no UDP datagram is larger
REOPEN_S = 0.5  # between two attempts to open a serial port that has gone
# The ports that `udpout://` sends from. Below those that Linux hands out, so that no other socket gets one.
OWN_PORTS = range(20_000, 30_000)


class Channel(Protocol):
    """A byte stream that may lose whatever is written to it."""

    def read(self) -> bytes:
        """The next bytes that have arrived, or none."""

    def write(self, data: bytes) -> None:
        """Send, or drop if the line is down."""

    def answer_last_sender(self) -> None:
        """From now on write to whoever sent what was read last."""

    def close(self) -> None:
        """Release the port."""


class UdpChannel:
    """A socket at `local` that writes to `remote`, or to nobody while that is unknown.

    A `connected` one hears only `remote`.
    """

    def __init__(
        self, local: tuple[str, int], remote: tuple[str, int] | None, connected: bool = False
    ) -> None:
        self._socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._socket.setblocking(False)
        self._remote = self._last_sender = remote
        try:
            self._socket.bind(local)
            if remote and connected:
                # Binds to the one interface that leads there, and shuts out other senders.
                self._socket.connect(remote)
                self._remote = self._socket.getpeername()
        except (OSError, OverflowError) as error:
            self._socket.close()
            where = (
                f"{remote[0]}:{remote[1]} from port {local[1]}"
                if remote and connected
                else "{}:{}".format(*local)
            )
            raise SetupError(
                f"Cannot open UDP {where}: {error}. Check the address, and that the port is free."
            ) from error

    def read(self) -> bytes:
        try:
            data, self._last_sender = self._socket.recvfrom(READ_BYTES)
        except OSError:
            return b""
        return data

    def write(self, data: bytes) -> None:
        if self._remote:
            with contextlib.suppress(OSError):
                self._socket.sendto(data, self._remote)

    def answer_last_sender(self) -> None:
        self._remote = self._last_sender

    def close(self) -> None:
        self._socket.close()


class SerialChannel:
    """A serial port that no other program may hold. If it goes, as a USB port may, it is reopened."""

    def __init__(self, device: str, baud: int) -> None:
        self._reopen_at = 0.0
        try:
            # pyserial spins for ever on a full buffer when the write timeout is 0.
            self._port = serial.Serial(device, baud, timeout=0, write_timeout=0.002, exclusive=True)
        except (OSError, ValueError) as error:
            raise SetupError(
                f"Cannot open {device}: {error}. Check the cable, and that you are in the group dialout."
            ) from error

    def read(self) -> bytes:
        try:
            if not self._port.is_open and time.monotonic() >= self._reopen_at:
                self._reopen_at = time.monotonic() + REOPEN_S
                self._port.open()
            return self._port.read(READ_BYTES)
        except (OSError, termios.error):
            self._port.close()
            return b""

    def write(self, data: bytes) -> None:
        with contextlib.suppress(OSError):
            self._port.write(data)

    def answer_last_sender(self) -> None:
        """A cable has only one other end."""

    def close(self) -> None:
        self._port.close()


def open_channel(url: str, hint: str = "", system_id: int = 0) -> Channel:
    """Open `udpin://HOST:PORT` (listen there), `udpout://HOST:PORT` or `serial://DEVICE:BAUD`.

    `hint` is appended to the error for any other address. `udpout://` always sends from the same port, which
    follows from PORT and `system_id`, since an autopilot may answer only the first port that it hears.
    """
    match = re.fullmatch(r"(udpin|udpout|serial)://(.+):([1-9][0-9]{0,7})", url)
    if not match:
        raise InputError(
            f"Cannot read the link {url!r}. Write udpin://HOST:PORT, udpout://HOST:PORT or "
            f"serial://DEVICE:BAUD, such as udpin://127.0.0.1:14540 or serial:///dev/ttyUSB0:921600.{hint}"
        )
    kind, address = match[1], (match[2], int(match[3]))
    if kind == "serial":
        return SerialChannel(*address)
    if kind == "udpin":
        return UdpChannel(address, None)
    return UdpChannel(("", OWN_PORTS[(address[1] + system_id) % len(OWN_PORTS)]), address, connected=True)
