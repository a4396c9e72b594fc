import os
import subprocess
import sys
import threading
from contextlib import ExitStack, closing

import numpy as np
import pytest
from px4_field import on_free_ports
from ros_processes import ROOT, needs_ros

from tlca_mpc.autopilots import probe
from tlca_mpc.autopilots.px4.addresses import sitl_url
from tlca_mpc.autopilots.px4.autopilot import Px4
from tlca_mpc.autopilots.px4.emulator.defaults import DEFAULT_PARAMETERS
from tlca_mpc.autopilots.px4.emulator.mavlink_server import StandIn
from tlca_mpc.autopilots.px4.parameters import parameter_problems
from tlca_mpc.cli.doctor_checks import judge_clock, link, parameter_file
from tlca_mpc.cli.doctor_network import network
from tlca_mpc.cli.main import main


def doctor(*flags, **variables):
    command = [sys.executable, "-m", "tlca_mpc", "doctor", *flags]
    return subprocess.run(command, cwd=ROOT, env=os.environ | variables, capture_output=True, text=True)


@needs_ros
def test_it_looks_into_the_cache_without_building(tmp_path):
    result = doctor(TLCA_CACHE_DIR=str(tmp_path))
    assert result.returncode == 0
    assert result.stdout.count("Run: tlca doctor --build") >= 2
    assert not list(tmp_path.iterdir())


@needs_ros
def test_after_a_build_nothing_is_left_to_compile():
    assert doctor("--build").returncode == 0
    assert doctor(CC="absent").stdout.count(": ready") == 3


def test_a_missing_compiler_is_a_fault_with_a_remedy(tmp_path):
    code = "from tlca_mpc.cli.doctor_checks import solvers; print(next(solvers(build=True)))"
    environment = os.environ | {"TLCA_CACHE_DIR": str(tmp_path), "CC": "absent"}
    said = subprocess.check_output([sys.executable, "-c", code], cwd=ROOT, env=environment, text=True)
    assert "'fault'" in said
    assert "apt install build-essential" in said


def test_a_link_that_cannot_be_opened_is_a_bad_set_up(tmp_path):
    result = doctor("--link", f"serial://{tmp_path}/none:57600")
    assert result.returncode == 2
    assert "Check the cable" in result.stdout
    assert "Traceback" not in result.stderr


@pytest.mark.parametrize(
    ("error_s", "level", "words"),
    [(None, "warning", "chrony"), (0.002, "ok", "2.0 ms"), (0.04, "warning", "clock_skew:=0.080")],
)
def test_the_clock_is_judged_against_the_default_skew(error_s, level, words):
    finding = judge_clock(error_s)
    assert finding.level == level
    assert words in finding.text


def rows_of(path):
    return [line.split("\t") for line in path.read_text().splitlines() if not line.startswith("#")]


def test_without_a_link_the_parameter_file_mends_px4s_defaults(tmp_path):
    path = tmp_path / "swarm.params"
    main(["doctor", "--write-parameters", str(path), "--system-id", "7", "--motion-capture"])
    rows = rows_of(path)
    assert ["7", "1", "COM_OBL_RC_ACT", "5", "6"] in rows
    assert ["7", "1", "EKF2_EV_CTRL", "11", "6"] in rows
    assert parameter_problems(DEFAULT_PARAMETERS | {row[2]: float(row[3]) for row in rows}) == []


def test_a_backup_of_the_parameters_is_replaced_only_by_force(tmp_path, capsys):
    path = tmp_path / "backup.params"
    path.write_text(backup := "# Onboard parameters for Vehicle 1\n1\t1\tMC_ROLL_P\t5.5\t9\n")
    assert main(["doctor", "--write-parameters", str(path)]) == 2
    assert "add --force" in capsys.readouterr().err
    assert path.read_text() == backup
    main(["doctor", "--write-parameters", str(path), "--force"])
    assert ["1", "1", "COM_OBL_RC_ACT", "5", "6"] in rows_of(path)


SECURED = {"ROS_SECURITY_ENABLE": "true", "ROS_SECURITY_STRATEGY": "Enforce"}


@pytest.mark.parametrize(
    ("environment", "address", "levels"),
    [
        ({}, None, ["warning"]),
        ({"ROS_SECURITY_ENABLE": "true"}, None, ["warning"]),
        (SECURED, "serial:///dev/ttyUSB0:921600", ["ok"]),
        (SECURED, "udpin://0.0.0.0:14540", ["ok", "warning"]),
        ({"ROS_LOCALHOST_ONLY": "1"}, "udpin://127.0.0.1:14540", ["ok"]),
        ({"ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST", "ROS_STATIC_PEERS": "station"}, None, ["warning"]),
    ],
)
def test_it_warns_of_a_network_that_is_open_to_anybody(environment, address, levels):
    assert [finding.level for finding in network(environment, address)] == levels


@pytest.fixture
def px4():
    """The commander of a PX4 emulator that runs by itself, and its address."""

    def build(offset, stack):
        return stack.enter_context(closing(StandIn(np.zeros((1, 3)), offset))), sitl_url(0, offset)

    def fly():
        while not done.wait(emulator.period):
            emulator.advance()

    with ExitStack() as cleanup:
        (emulator, address), done = on_free_ports(cleanup, build), threading.Event()
        thread = threading.Thread(target=fly)
        thread.start()
        yield emulator.ports[0].commander, address
        done.set()
        thread.join()


@pytest.mark.slow
def test_it_names_the_wrong_parameter_writes_its_mend_and_arms_nothing(px4, tmp_path):
    commander, address = px4
    commander.parameters["COM_OF_LOSS_T"] = 1.0
    commander.parameters["COM_LOW_BAT_ACT"], reported = 2, {}
    commander.estimator.aided_accuracy_m = 0.25
    findings = list(link(Px4(), address, 1, reported))
    assert [(each.level, each.subject) for each in findings] == [
        ("ok", "link"),
        ("ok", "odometry"),
        ("ok", "estimate"),
        ("warning", "estimate"),
        ("ok", "battery"),
        ("fault", "parameters"),
    ]
    assert findings[1].text.startswith("30 Hz")
    assert findings[3].text.startswith("good to 0.50 m")
    assert findings[5].text.startswith("COM_OF_LOSS_T is 1")
    parameter_file(Px4(), tmp_path / "mend.params", reported, 1, motion_capture=False)
    assert rows_of(tmp_path / "mend.params") == [["1", "1", "COM_OF_LOSS_T", "0.3", "9"]]
    assert (commander.armed, commander.mode) == (False, "hold")


def test_another_system_id_is_not_heard(px4, monkeypatch):
    monkeypatch.setattr(probe, "TIMEOUT_S", 1.2)
    (finding,) = link(Px4(), px4[1], 2)
    assert (finding.level, finding.text[:33]) == ("fault", "no PX4 with system id 2 is heard.")


@pytest.mark.parametrize("flag", [("--system-id", "2"), ("--autopilot", "px4")])
def test_a_flag_that_describes_the_vehicle_needs_a_link(capsys, flag):
    assert main(["doctor", *flag]) == 2
    assert "Add --link" in capsys.readouterr().err
