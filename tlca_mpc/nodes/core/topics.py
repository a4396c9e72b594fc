"""The topics, and the quality of service that each is used with."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# `namespace.in_swarm` puts the swarm's namespace before each of these.
PACKETS = "/swarm/packets"
BROADCASTS = "/swarm/broadcasts"
ASSIGNMENTS = "/swarm/assignments"
STATUS = "/swarm/status"
INTRUDERS = "/swarm/intruders"
STRAYS = "/swarm/strays"
DRONES = "/swarm/drones"
STOPS = "/swarm/stops"
MARKERS = "/swarm/markers"
ROBOT_MODEL = "/swarm/robot_description"
FORGET, FORGET_BY_COORDINATOR = "/swarm/forget", "/swarm/coordinator/forget"
OBSTACLES, SET_OBSTACLE, REMOVE_OBSTACLE = "/swarm/obstacles", "/swarm/set_obstacle", "/swarm/remove_obstacle"
CLOCK = "/clock"
# One for all swarms, as ROS's tools expect. The names of its entries hold the namespace.
DIAGNOSTICS = "/diagnostics"
TF, TF_STATIC = "/tf", "/tf_static"  # likewise; the names of the frames hold the namespace
# Under each drone's name.
ODOMETRY, GOAL, PATH, SETPOINTS = "odom", "goal_pose", "path", "setpoints"
CLOUD, SEEN = "cloud", "seen"
COMMAND_TRAJECTORY, ACCEPT_TRANSFORM = "command_trajectory", "accept_transform"
YAW_SETPOINTS, USE_ORIENTATION = "yaw_setpoints", "use_orientation"  # a topic, and a parameter
VELOCITY, TRAJECTORY = "cmd_vel", "goal_trajectory"
SET_PARAMETERS, SPEED_LIMIT = "planner/set_parameters", "speed_limit"  # a service, and a parameter
FORGET_BY_DRONE = "planner/forget"
PRESENCE, ORDER, GO_TO, JOIN, LEAVE = "presence", "order", "go_to", "join", "leave"
RETURN_TO_PAD, TAKE_OFF = "return_to_pad", "take_off"

# One queue holds the messages of all senders: room for a hundred drones with ten messages each.
SHARED_DEPTH = 1000
# All that one planner can send in a step, at 50 Gauss-Seidel rounds.
SENDER_DEPTH = 128
OWN_DEPTH = 10


def reliable(depth: int = OWN_DEPTH) -> QoSProfile:
    """Every message arrives, once sender and receiver have found each other."""
    return QoSProfile(depth=depth)


def latched(depth: int = OWN_DEPTH) -> QoSProfile:
    """Reliable, and a receiver that is found late still gets the last messages."""
    return QoSProfile(depth=depth, durability=DurabilityPolicy.TRANSIENT_LOCAL)


def best_effort(depth: int = OWN_DEPTH) -> QoSProfile:
    """Nothing is sent twice. As a receiver it suits every sender."""
    return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)
