"""The yardstick for a drone's CPU: a node that wakes once a step, sends 400 bytes and takes everybody's.

It shares the drones' topic and quality of service. They ignore its packets, which name another swarm.
"""

import time

from rosgraph_msgs.msg import Clock

import tlca_mpc.msg as msg
from tlca_mpc.nodes.core import topics
from tlca_mpc.nodes.core.executor import DrainingExecutor, running_node
from tlca_mpc.nodes.core.packet_topic import framed
from tlca_mpc.nodes.core.parameters import declare
from tlca_mpc.nodes.core.process import ShutdownSignal, run_node
from tlca_mpc.radio.header import Channel, Header, write_standing
from tlca_mpc.world.plan import STEP_S

PACKET_BYTES = 400
LONGEST_WAIT_S = 1.0  # for a tick of the clock, before it looks for a signal


def run(shutdown: ShutdownSignal) -> int:
    """Run the node until a signal comes."""
    with running_node("bare") as node:
        simulated = declare(node, "simulated", False, "the drones follow /clock, and send reliably")
        waits = declare(node, "waits", False, "wake at each tick of /clock, not every 0.1 s")
        quality = topics.latched if simulated else topics.best_effort
        executor = DrainingExecutor(node, print, LONGEST_WAIT_S, lazy=True)
        publisher = node.create_publisher(msg.Packet, topics.PACKETS, quality(topics.SENDER_DEPTH))
        packets = executor.mailbox(msg.Packet, topics.PACKETS, quality(topics.SHARED_DEPTH))
        clock = executor.mailbox(Clock, topics.CLOCK, topics.best_effort(1)) if waits else None
        standing = write_standing(Channel("bare", simulated, []), Header("bare", 1, {}, (), (), True), b"")
        packet = framed(standing.ljust(PACKET_BYTES, b"\0"))
        while shutdown.signal is None:
            if clock:
                executor.wait(LONGEST_WAIT_S, clock)
                clock.take()
            else:
                time.sleep(STEP_S - time.monotonic() % STEP_S)
            packets.take()
            publisher.publish(packet)
    return 0


if __name__ == "__main__":
    run_node("tlca_mpc.nodes.rig.bare_node")
