"""The firmware's controllers, and why only Mellinger's flies in a swarm."""

CONTROLLER = "stabilizer.controller"  # the firmware's parameter
# By the value of that parameter. With 0 the firmware takes its default, which is PID.
NAMES = ("default", "pid", "mellinger", "indi", "brescianini", "lee")
# These take full states too, but Brescianini's leaves the tracking margin, and the simulator lacks Lee's.
_WITHOUT_MARGIN = ("brescianini", "lee")


def controller_problem(number: float | None) -> str:
    """Why this value of `stabilizer.controller` is unfit, or an empty string. None is an unknown value."""
    if number is None:
        return f"its server has not told {CONTROLLER} yet; if this lasts, state it with crazyflie_controller"
    name = NAMES[int(number)] if number in range(len(NAMES)) else "unknown"
    if name == "mellinger":
        return ""
    cause = "is not known to keep to its margin" if name in _WITHOUT_MARGIN else "does not take full states"
    return (
        f"its controller ({name}) {cause}; set {CONTROLLER} to 2 (Mellinger) under "
        "all.firmware_params in crazyflies.yaml, or the simulator's sim.controller to mellinger, "
        "and restart the server"
    )
