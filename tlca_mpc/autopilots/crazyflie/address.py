"""The address of one robot of a Crazyswarm2 server."""

import re
from dataclasses import dataclass

from tlca_mpc.errors import InputError

FORMS = "server://ROBOT or simulator://ROBOT, with the server's namespace before ROBOT if it has one"
_ADDRESS = re.compile(r"(server|simulator)://((?:/?[A-Za-z_]\w*)(?:/[A-Za-z_]\w*)*)", re.ASCII)


@dataclass(frozen=True)
class Address:
    """Where a robot's topics and services are."""

    namespace: str  # of the server, as `/lab`, or empty
    robot: str  # its key in crazyflies.yaml
    simulated: bool  # the server is Crazyswarm2's simulator

    @classmethod
    def read(cls, text: str) -> "Address":
        """Parse an address, or raise InputError."""
        if not (match := _ADDRESS.fullmatch(text)):
            raise InputError(f"{text!r} is no link to a Crazyflie. Write it like {FORMS}.")
        namespace, _, robot = f"/{match[2].removeprefix('/')}".rpartition("/")
        return cls(namespace, robot, match[1] == "simulator")

    def __str__(self) -> str:
        scheme = "simulator" if self.simulated else "server"
        return f"{scheme}://{f'{self.namespace}/{self.robot}'.removeprefix('/')}"

    def name(self, leaf: str) -> str:
        """The full name of one of the robot's topics or services."""
        return f"{self.namespace}/{self.robot}/{leaf}"
