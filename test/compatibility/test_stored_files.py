"""What release 0.1.0 stored opens whole. `stored/README.md` says how each file was made."""

import csv
import json
import re
from types import SimpleNamespace

import numpy as np
import pytest
import yaml
from compatibility.released import STORED, assert_holds, leaves
from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory

from tlca_mpc import load_scenario
from tlca_mpc.report.audit import audit
from tlca_mpc.report.outputs import load_flight

NAMES = ["=1+1", "'quoted", "-2", "@home", "a,b", "01"]
SUMMARY = json.loads((STORED / "results/summary.json").read_bytes())
RUN = (
    "--update gauss-seidel --zones hybrid --seed 7 --max-time 2.5 --loss 0.1 --delay 0.02 --jitter 0.01 "
    "--silence=-2@0.3 --wind 0.2 --position-error 0.01 --clock-skew 0.01 --rounds 5 --tolerance 0.02"
)
SWEEP = "--experiments passage mirrored --configs A C --drones 2 20 --seeds 1 --max-time 9 --rounds 10"
AUDIT_PRECISION = 1e-3  # in m and s: the audit searches for the least margins and their times


def seen_as(thing, data):
    """What a program reads from `thing`, through attributes named like the keys of `data`."""
    if isinstance(data, dict):
        members = SimpleNamespace(**thing) if isinstance(thing, dict) else thing
        return {key: seen_as(getattr(members, key), value) for key, value in data.items()}
    if isinstance(data, list):
        return [seen_as(*pair) for pair in zip(thing, data, strict=True)]
    return thing


def kinds_of_values(data):
    """The paths without their indices, each with its JSON type. A null says nothing about the type."""
    kinds = {str: "text", bool: "boolean", int: "number", float: "number"}
    plain = {re.sub(r"\[\d+\]", "[]", path): value for path, value in leaves(data).items()}
    return plain.keys() | {
        f"{path}: {kinds[type(value)]}" for path, value in plain.items() if value is not None
    }


def read_rows(file):
    with file.open(encoding="utf-8", newline="") as lines:
        return list(csv.reader(lines))


def read_table(file):
    header, _, *rows = (
        [cell.strip() for cell in line.split("|")[1:-1]] for line in file.read_text().splitlines()
    )
    return [dict(zip(header, row, strict=True)) for row in rows]


def read_bag(file):
    """Each topic's type and messages, and the metadata, by a reader that shares no codec with the writer."""

    def plain(value):
        if hasattr(value, "__slots__"):
            return {name: plain(getattr(value, name)) for name in value.__slots__}
        return [plain(each) for each in value] if isinstance(value, list) else value

    topics = {}
    with file.open("rb") as stream:
        reader = make_reader(stream, validate_crcs=True, decoder_factories=[DecoderFactory()])
        for schema, channel, record, message in reader.iter_decoded_messages():
            topic = topics.setdefault(channel.topic, {"type": schema.name, "messages": []})
            topic["messages"].append({"log_time": record.log_time, **plain(message)})
        (about,) = (each.metadata for each in reader.iter_metadata() if each.name == "tlca_mpc")
    return topics, {key: json.loads(text) for key, text in about.items()}


def without(key, data):
    return {name: value for name, value in data.items() if name != key}


@pytest.mark.parametrize("file", ["scenario.yaml", "results/scenario.yaml"])
def test_a_scenario_opens_with_every_value(file):
    written = without("version", yaml.safe_load((STORED / file).read_bytes()))
    assert_holds(seen_as(load_scenario(STORED / file), written), written, 0)


def test_a_scenarios_limits_are_layered_as_before():
    def limits(file):
        scenario = load_scenario(STORED / file)
        layered = map(scenario.limits, scenario.drones)
        return [(each.r_min, each.alpha, each.v_max, each.u_max, each.downwash) for each in layered]

    assert limits("scenario.yaml") == [(0.9, 0.4, 2, 2.5, 1.2), (1.3, 0.3, 1.5, 1.25, 1.5), (0.5, 0, 3, 4, 2)]
    assert limits("results/scenario.yaml")[0] == (0.5, 0.5, 2.5, 3, 1)


def test_an_unedited_scenario_is_still_known_as_such(tlca, stored):
    assert tlca("scenario show head_on -o", stored / "scenario.yaml") == 0
    assert load_scenario(stored / "scenario.yaml") == load_scenario("head_on")


def test_results_open_with_every_value():
    flight = load_flight(STORED / "results")
    assert [drone.name for drone in flight.scenario.drones] == NAMES
    assert flight.scenario == load_scenario(STORED / "results/scenario.yaml")
    recorded = {key: SUMMARY[key] for key in ("ending", "events", "options")}
    assert_holds(seen_as(flight, recorded), recorded, 0)

    rows = read_rows(STORED / "results/trajectory.csv")[1:]
    states = np.array([[time, *rest] for time, _, *rest in rows], dtype=float).reshape(26, 6, 8)
    assert np.array_equal(flight.times, states[:, 0, 0])
    assert np.array_equal(
        np.dstack([flight.positions, flight.velocities, flight.tracking_errors]), states[..., 1:]
    )
    steps = np.array(read_rows(STORED / "results/steps.csv")[1:], dtype=float)
    assert np.array_equal([flight.step_ms, flight.solver_ms, flight.rounds, flight.contraction], steps.T[1:])


def test_stored_results_are_judged_as_before():
    keys = ("passed", "safe", "arrival_s", "min_margin_m", "breaches", "excesses", "stragglers")
    judged = {key: SUMMARY[key] for key in keys}
    assert_holds(seen_as(audit(load_flight(STORED / "results")), judged), judged, AUDIT_PRECISION)


def test_a_failed_flight_exits_with_1_and_replaces_old_results_with_the_same_keys_and_columns(tlca, stored):
    folder = stored / "results"
    assert tlca(f"run {RUN} --out", folder, STORED / "results/scenario.yaml") == 1
    summary = json.loads((folder / "summary.json").read_bytes())
    assert summary["step_ms_mean"] != SUMMARY["step_ms_mean"], "the folder was not replaced"
    assert kinds_of_values(SUMMARY) - kinds_of_values(summary) == set()
    assert_holds(summary, {key: SUMMARY[key] for key in ("format", "options", "ending", "drones", "steps")})
    for file in ("trajectory.csv", "steps.csv"):
        columns = read_rows(STORED / "results" / file)[0]
        assert read_rows(folder / file)[0][: len(columns)] == columns
    assert [drone.name for drone in load_flight(folder).scenario.drones] == NAMES


def test_a_summary_keeps_the_keys_of_an_excess(tlca, stored):
    """No planner passes a limit, so the record is altered, and the bag carries its summary."""
    trajectory = stored / "results/trajectory.csv"
    at_rest = '0.0,"01",3.0,4.0,10.0,0.0,'
    trajectory.write_text(trajectory.read_text().replace(at_rest, at_rest.removesuffix("0.0,") + "9.0,"))
    assert tlca("export", stored / "results", "-o", stored / "altered.mcap") == 0
    excesses = read_bag(stored / "altered.mcap")[1]["summary"]["excesses"]
    by_quantity = {excess["quantity"]: excess for excess in excesses}
    assert by_quantity.keys() == {"speed", "acceleration", "jump"}
    assert_holds(by_quantity["speed"], {"drone": "01", "time": 0, "value": 9, "limit": 2.5})


def test_a_resumed_sweep_flies_nothing_again_and_keeps_every_figure(tlca, stored):
    folder = stored / "sweep"
    (folder / "table.md").unlink()
    assert tlca(f"sweep {SWEEP} --out", folder) == 0
    # A run that is flown again adds a line, with another CPU time.
    assert (folder / "runs.jsonl").read_bytes() == (STORED / "sweep/runs.jsonl").read_bytes()
    assert_holds(read_table(folder / "table.md"), read_table(STORED / "sweep/table.md"))
    assert {"outcomes.png", "scaling.png", "passage.png"} <= {file.name for file in folder.iterdir()}


def test_a_benchmark_file_is_known_as_one_and_is_replaced_with_the_same_keys(tlca, stored):
    released = json.loads((stored / "benchmark.json").read_bytes())
    assert tlca("bench --rows solo-2m --seeds 1 --json", stored / "benchmark.json") == 0
    today = json.loads((stored / "benchmark.json").read_bytes())
    # These versions are noted only for installed packages, and neither has to be one.
    released["machine"].pop("comma-deps-acados")
    released["machine"].pop("tlca_mpc")
    assert kinds_of_values(released) - kinds_of_values(today) == set()
    row = {"section": "liveness", "row": "solo-2m", "flights": [[{"seed": 0, "outcome": "arrived"}]]}
    assert_holds(today, {"format": "tlca_mpc benchmark", "complete": True, "rows": [row]})


def test_the_bag_of_stored_results_has_the_stored_bags_topics_types_and_values(tlca, stored):
    assert tlca("export", stored / "results", "-o", stored / "today.mcap") == 0
    (topics, about), (old_topics, old_about) = (
        read_bag(stored / "today.mcap"),
        read_bag(STORED / "flight.mcap"),
    )
    assert len(old_topics) == 3 * len(NAMES) + 2
    for name, topic in old_topics.items():
        assert_holds(topics[name], topic, 1e-6)
    assert about["version"] >= old_about["version"] == 1
    assert_holds(about["scenario"], without("version", old_about["scenario"]), 0)
    summary = without("version", without("verdict", old_about["summary"]))
    assert_holds(about["summary"], summary, AUDIT_PRECISION)
