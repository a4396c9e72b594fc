"""Names are free text. ROS allows far less, so each name also has a ROS form."""

import hashlib
import re
import unicodedata

# The sender name of the centralized planner, which no drone may take.
COORDINATOR = "(coordinator)"
# The ROS form of a longer name would crowd the 255 characters that DDS allows a topic.
LONGEST_NAME = 64

# Nodes and topics of this package and of ROS itself, beside which the drones' namespaces stand.
_RESERVED = frozenset(
    ("swarm", "simulator", "coordinator", "monitor", "ground_station", "intruders", "clock", "diagnostics",
     "rosout", "parameter_events", "tf", "tf_static", "fmu")
)  # fmt: skip
_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9]*(_[A-Za-z0-9]+)*")
_DIGEST_DIGITS = 10
_TRANSLATED = re.compile(rf".*_x[0-9a-f]{{{_DIGEST_DIGITS}}}")


def ros_name(name: str) -> str:
    """A valid ROS token for `name`: the name itself if it is plain, else its letters and a digest.

    It depends on no other name, so every machine finds the same one.
    """
    if (
        _PLAIN.fullmatch(name)
        and len(name) <= LONGEST_NAME
        and name not in _RESERVED
        and not _TRANSLATED.fullmatch(name)
    ):
        return name
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    stem = "_".join(re.findall(r"[A-Za-z0-9]+", letters[:LONGEST_NAME]))
    if not stem[:1].isalpha():
        stem = f"n{stem}"
    digest = hashlib.sha256(name.encode("utf-8", "surrogatepass")).hexdigest()
    return f"{stem}_x{digest[:_DIGEST_DIGITS]}"
