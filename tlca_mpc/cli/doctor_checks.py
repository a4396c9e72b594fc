"""The checks of `tlca doctor`. Each problem that they find comes with its remedy."""

import ctypes
import os
from collections.abc import Callable, Iterator
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import Literal

import numpy as np

from tlca_mpc.autopilots.estimate_quality import allowed_error
from tlca_mpc.autopilots.interface import Autopilot, Parameters
from tlca_mpc.autopilots.odometry_filter import SILENCE_S
from tlca_mpc.autopilots.probe import Heard, probe
from tlca_mpc.cache import NO_BUILD_VARIABLE, NotBuiltError, cache_folder
from tlca_mpc.errors import SetupError
from tlca_mpc.planning.factory import prepare_solvers
from tlca_mpc.planning.native.acados_install import find_acados
from tlca_mpc.rosidl_loader import load_tf_message
from tlca_mpc.world.atomic import write_text
from tlca_mpc.world.options import Options

CLOCK_ERROR_S = 0.01  # each clock's half of the default `clock_skew`
_STA_UNSYNC = 0x40  # the bit of `timex.status` that says the clock is not synchronised


@dataclass(frozen=True)
class Finding:
    """One line of the doctor's report."""

    level: Literal["ok", "warning", "fault"]
    subject: str
    text: str


class _Timex(ctypes.Structure):
    """The head of Linux's `struct timex`, and room for the rest."""

    _fields_ = (
        ("modes", ctypes.c_uint),
        *((name, ctypes.c_long) for name in ("offset", "freq", "maxerror", "esterror")),
        ("status", ctypes.c_int),
        ("rest", ctypes.c_char * 256),
    )


def acados() -> Finding:
    """Check that acados is installed and loads."""
    try:
        found = find_acados()
        found.load()
    except SetupError as error:
        return Finding("fault", "acados", str(error))
    return Finding("ok", "acados", str(found.root))


def solvers(build: bool) -> Iterator[Finding]:
    """Check that each architecture's solver is in the cache. With `build`, build those that are not."""
    for options in (Options(), Options(architecture="centralized")):
        what = f"the {options.architecture} solver"
        yield _built("solver", what, partial(prepare_solvers, options), build)


def ros(build: bool) -> Iterator[Finding]:
    """Check that nodes and launch files can run. With `build`, build the messages if they are missing."""
    try:
        middleware = import_module("rclpy.utilities").get_rmw_implementation_identifier()
    except (ImportError, RuntimeError) as error:
        remedy = "Source your ROS 2, or run: pip install 'tlca_mpc[ros]'"
        yield Finding("fault", "ROS 2", f"rclpy does not load ({error}). {remedy}")
        return
    yield Finding("ok", "ROS 2", f"{middleware}, domain {os.environ.get('ROS_DOMAIN_ID') or 0}")
    yield _built("messages", "the package's messages", _load_messages, build)
    if find_spec("launch_ros") is None:
        yield Finding("warning", "ROS 2", "launch_ros is absent. To use launch files, source a full ROS 2.")


def _load_messages() -> None:
    import_module("tlca_mpc.msg")
    load_tf_message()


def clock() -> Finding:
    """Check Linux's estimate of its clock's error. With no modes set, `adjtimex` changes nothing."""
    state = _Timex()
    known = ctypes.CDLL(None).adjtimex(ctypes.byref(state)) >= 0
    return judge_clock(state.esterror / 1e6 if known and not state.status & _STA_UNSYNC else None)


def judge_clock(error_s: float | None) -> Finding:
    """Judge a clock's error; None means not synchronised. One machine needs no sync, so it only warns."""
    if error_s is None:
        text = "not synchronised. On several computers, run chrony with `rtcsync` against one server."
        return Finding("warning", "clock", text)
    text = f"synchronised; its error is estimated at {1000 * error_s:.1f} ms"
    if error_s > CLOCK_ERROR_S:
        remedy = f"Use a nearer time server, or fly with clock_skew:={2 * error_s:.3f} or more."
        return Finding("warning", "clock", f"{text}. {remedy}")
    return Finding("ok", "clock", text)


def link(
    autopilot: Autopilot, address: str, system_id: int, reported: dict[str, float] | None = None
) -> Iterator[Finding]:
    """Check that the autopilot is heard at `address`, and that it is fit to fly in a swarm.

    The parameters that it reports are added to `reported`.
    """
    name, kind = autopilot.name, autopilot.link_kind(address)
    try:
        if kind.needs_ros:
            import_module("tlca_mpc.msg")
            from tlca_mpc.nodes.bridge.ros_topics import probe_over_ros

            heard = probe_over_ros(autopilot, address, system_id)
        else:
            with closing(autopilot.open_link(address, system_id, None)) as opened:
                heard = probe(opened, autopilot)
    except SetupError as error:
        yield Finding("fault", "link", str(error))
        return
    if heard.status is None:
        yield Finding(
            "fault", "link", f"no {name} with system id {system_id} is heard. Check {kind.suspects}."
        )
        return
    if reported is not None:
        reported |= heard.parameters
    yield Finding("ok", "link", f"{name} {system_id} is {'armed' if heard.status.armed else 'disarmed'}")
    yield from (Finding("warning", "link", f"{name} says: {text}") for text in dict.fromkeys(heard.notices))
    # Indoors the bridge gives it a global position, and until then it may well refuse to arm.
    unplaced = autopilot.needs_global_position and heard.origin is None
    if not heard.status.armed and autopilot.refuses_to_arm(heard.status):
        text = heard.status.problem or f"{name}'s own pre-flight checks fail. See its messages."
        yield Finding("warning" if unplaced else "fault", "link", text)
    yield _odometry(name, heard)
    yield from _estimate(name, heard, unplaced)
    for battery in heard.batteries.values():
        level = "of unknown charge" if battery.level is None else f"at {battery.level:.0%}"
        yield Finding(
            "fault" if battery.low else "ok", "battery", level + ", and low. Change it." * battery.low
        )
    if warning := autopilot.firmware_warning(heard.parameters):
        yield Finding("warning", "parameters", warning)
    if kind.parameter_advice:
        yield Finding("warning", "parameters", kind.parameter_advice)
    elif problems := autopilot.parameter_problems(heard.parameters):
        yield from (Finding("fault", "parameters", problem) for problem in problems)
    elif autopilot.parameter_names:
        yield Finding("ok", "parameters", f"{name}'s parameters are fit for a swarm")


def parameter_file(
    autopilot: Autopilot, path: Path, reported: Parameters, system_id: int, motion_capture: bool
) -> Finding:
    """Write the file that mends the `reported` parameters, or without any, the autopilot's defaults."""
    write_text(path, autopilot.parameter_file(reported, system_id, motion_capture))
    mended = "the vehicle's parameters" if reported else f"{autopilot.name}'s defaults"
    text = (
        f"{path} mends {mended}. In QGroundControl choose Parameters, Tools, Load from file; then restart it."
    )
    return Finding("ok", "parameters", text)


def _estimate(name: str, heard: Heard, unplaced: bool) -> Iterator[Finding]:
    if unplaced:
        text = f"{name} has no global position. Wait for a GNSS fix, or set motion_capture or origin."
        yield Finding("warning", "estimate", text)
    elif origin := heard.origin:
        place = (
            f"latitude {origin.latitude:.7f}, longitude {origin.longitude:.7f}, height {origin.height:.2f}"
        )
        yield Finding("ok", "estimate", f"its origin lies at {place}")
    if heard.accuracy is not None:
        text = f"good to {heard.accuracy:.2f} m"
        if heard.accuracy > allowed_error(0.0):
            yield Finding("warning", "estimate", f"{text}. Set position_error_budget to that, or wait.")
        else:
            yield Finding("ok", "estimate", text)


def _odometry(name: str, heard: Heard) -> Finding:
    gaps = np.diff(np.unique(heard.odometry_times))
    if not len(gaps):
        text = f"{name} sends no position referred to north. Check its estimator."
        return Finding("fault", "odometry", text)
    text = f"{1 / gaps.mean():.0f} Hz, with gaps of up to {gaps.max():.2f} s"
    if gaps.max() > SILENCE_S:
        remedy = (
            f"After {SILENCE_S} s the drone holds. Use a link of 921600 baud or more, or stream less over it."
        )
        return Finding("fault", "odometry", f"{text}. {remedy}")
    return Finding("ok", "odometry", text)


def _built(subject: str, what: str, load: Callable[[], object], build: bool) -> Finding:
    before = os.environ.get(NO_BUILD_VARIABLE, "")
    os.environ[NO_BUILD_VARIABLE] = "" if build else "1"
    try:
        load()
    except NotBuiltError:
        return Finding("warning", subject, f"{what}: not in {cache_folder()} yet. Run: tlca doctor --build")
    except (SetupError, OSError, ImportError) as error:
        return Finding("fault", subject, f"{what}: {error}")
    finally:
        os.environ[NO_BUILD_VARIABLE] = before
    return Finding("ok", subject, f"{what}: ready")
