import threading
import time

import mavsdk
import numpy as np
import pytest
from mavsdk.plugins.action import Action, ActionError
from mavsdk.plugins.offboard import Offboard, PositionNedYaw
from mavsdk.plugins.param import Param
from mavsdk.plugins.telemetry import Telemetry
from px4_field import PAD, Field, on_free_ports

from tlca_mpc.autopilots.link import VehicleStatus
from tlca_mpc.autopilots.px4.addresses import sitl_url
from tlca_mpc.autopilots.px4.emulator.mavlink_server import StandIn
from tlca_mpc.autopilots.px4.mavlink import MavlinkLink
from tlca_mpc.autopilots.transport import open_channel
from tlca_mpc.errors import SetupError

# MAVSDK keeps its own time, so this test cannot run in lock-step. Instead, every timeout is long.
TIMEOUT_S = 120.0
LONG_TIMEOUTS = {"COM_OF_LOSS_T": 1e6, "COM_DISARM_PRFLT": 1e6}


def wait_for(done):
    deadline = time.monotonic() + TIMEOUT_S
    while not done():
        assert time.monotonic() < deadline
        time.sleep(0.02)


def run_in_background(px4, cleanup):
    stop = threading.Event()

    def run():
        while not stop.wait(0.002):
            px4.advance()

    thread = threading.Thread(target=run)
    thread.start()
    cleanup.callback(thread.join)
    cleanup.callback(stop.set)


@pytest.mark.slow
def test_mavsdk_arms_it_flies_it_offboard_and_lands_it(cleanup):
    def build(offset, stack):
        px4 = StandIn(np.array([PAD]), offset, LONG_TIMEOUTS)
        stack.callback(px4.close)
        configuration = mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
        client = stack.enter_context(mavsdk.Mavsdk(configuration))
        if client.add_any_connection(sitl_url(0, offset)) != mavsdk.ConnectionResult.SUCCESS:
            raise SetupError("port in use")
        return px4, client

    px4, client = on_free_ports(cleanup, build)
    run_in_background(px4, cleanup)
    system = client.first_autopilot(TIMEOUT_S)
    action, offboard, telemetry, param = (
        Action(system),
        Offboard(system),
        Telemetry(system),
        Param(system),
    )
    param.set_param_int("COM_OBL_RC_ACT", 5)
    assert param.get_param_int("COM_OBL_RC_ACT") == px4.ports[0].commander.parameters["COM_OBL_RC_ACT"] == 5

    action.arm()
    offboard.set_position_ned(PositionNedYaw(2.0, 1.0, -1.5, 0.0))
    offboard.start()
    wait_for(lambda: np.linalg.norm(px4.airframes.positions[0] - PAD - [1, 2, 1.5]) < 0.05)
    wait_for(lambda: telemetry.flight_mode().name == "OFFBOARD" and telemetry.armed() and telemetry.in_air())
    wait_for(lambda: abs(telemetry.position_velocity_ned().position.north_m - 2) < 0.05)
    with pytest.raises(ActionError):
        action.disarm()
    action.land()
    wait_for(lambda: not telemetry.armed() and not telemetry.in_air())
    assert px4.airframes.positions[0] - PAD == pytest.approx([1, 2, 0], abs=0.1)


def test_with_px4s_default_failsafe_it_climbs_to_return_home(cleanup):
    field = Field(cleanup).take_off()
    field.port.commander.parameters["COM_OBL_RC_ACT"] = 0
    field.port.cut = True
    field.px4.airframes.positions[0, 0] += 3
    field.run(4)
    assert field.port.commander.status == VehicleStatus(True, "return", failsafe=True, can_arm=False)
    assert field.position[2] > 5


def test_instances_past_the_ninth_are_reached_on_their_own_ports_also_by_a_second_link(cleanup):
    def build(offset, stack):
        for port in range(14540, 14550):
            stack.callback(open_channel(f"udpin://127.0.0.1:{port + offset}").close)
        px4 = StandIn(np.outer(range(11), [3.0, 0, 0]), offset)
        stack.callback(px4.close)
        link = MavlinkLink(sitl_url(10, offset), 11)
        stack.callback(link.close)
        return px4, link, offset

    px4, link, offset = on_free_ports(cleanup, build)
    link.send([], 0.0)

    def heard():
        px4.advance()
        return VehicleStatus(False, "hold", failsafe=False, can_arm=True) in link.receive()

    wait_for(heard)
    link.close()
    link = MavlinkLink(sitl_url(10, offset), 11)
    cleanup.callback(link.close)
    link.send([], 0.0)
    wait_for(heard)
