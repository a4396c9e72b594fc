"""Checks the names of aircraft, which are free text, and maps each to a name that ROS accepts."""

import hashlib
import re
import unicodedata
from typing import Annotated

from pydantic import AfterValidator, Field

from tlca_mpc.errors import InputError

# The sender name of the centralized planner, which no drone may take.
COORDINATOR = "(coordinator)"
GROUND_STATION = "(ground station)"  # the sender of the obstacles that are set in flight
MAX_NAME_LENGTH = 200
# A longer ROS token would crowd the 255 characters that DDS allows a topic.
_LONGEST_TOKEN = 64

# Nodes and topics of this package and of ROS itself, beside which the drones' namespaces stand.
_RESERVED = frozenset(
    ("swarm", "simulator", "coordinator", "monitor", "ground_station", "intruders", "clock", "diagnostics",
     "rosout", "parameter_events", "tf", "tf_static", "fmu")
)  # fmt: skip
_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")
_DIGEST_DIGITS = 10
_TRANSLATED = re.compile(rf".*_x[0-9a-f]{{{_DIGEST_DIGITS}}}")


def _check_name(name: str) -> str:
    if not name.strip():
        raise ValueError("is empty; give it a name")
    if "\N{REPLACEMENT CHARACTER}" in name:
        raise ValueError(
            f"{name!r} is not UTF-8, and a legacy code page does not say which letters it means; "
            "save the file as UTF-8"
        )
    if any(unicodedata.category(letter) in ("Cc", "Cs", "Zl", "Zp") for letter in name):
        raise ValueError(f"{name!r} holds a line break or a control character; remove it")
    return name


Name = Annotated[str, Field(max_length=MAX_NAME_LENGTH), AfterValidator(_check_name)]


def ros_name(name: str) -> str:
    """Map a drone's name to its ROS namespace.

    The result depends on no other name, so every machine finds the same one.

    Args:
        name: The name as the scenario gives it.

    Returns:
        The name itself if it is a plain ROS name and not reserved; otherwise its ASCII letters and digits
        followed by a digest, as in `drone_1_xc2fef6c34c`.
    """
    if (
        _PLAIN.fullmatch(name)
        and len(name) <= _LONGEST_TOKEN
        and name not in _RESERVED
        and not _TRANSLATED.fullmatch(name)
    ):
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = "_".join(re.findall(r"[A-Za-z0-9]+", letters[:_LONGEST_TOKEN]))
    if not stem[:1].isalpha():
        stem = f"n{stem}"
    digest = hashlib.sha256(name.encode("utf-8", "surrogatepass")).hexdigest()
    return f"{stem}_x{digest[:_DIGEST_DIGITS]}"


def read_namespace(text: object, source: str = "The namespace") -> str:
    """A ROS namespace in the form `/red`, or empty for the root. `source` names it in the InputError."""
    if not isinstance(text, str) or not re.fullmatch(r"/?([A-Za-z_]\w*(/|\Z))*", text, re.ASCII):
        raise InputError(
            f"{source} is {text!r}, which is no ROS namespace. Write it like /red or /site_2/red: "
            "letters, digits and underscores, and no digit first."
        )
    return f"/{text.strip('/')}".rstrip("/")
