"""Converts broadcasts and assignments to and from ROS. What cannot be read raises MalformedError."""

import json
from array import array
from collections.abc import Iterator
from functools import lru_cache
from typing import Any

import numpy as np

import tlca_mpc.msg as msg
from tlca_mpc.nodes.core.conversions import (
    MalformedError,
    finite,
    flat,
    limits_from_ros,
    limits_to_ros,
    plan_from_ros,
    plan_to_ros,
    rows,
)
from tlca_mpc.planning.messages import Assignment, Broadcast, Intent
from tlca_mpc.planning.protocol.view import GONE, Absence, View
from tlca_mpc.world.stopping import StoppingLaw


def broadcast_to_ros(broadcast: Broadcast) -> msg.Broadcast:
    """Encode a drone's broadcast."""
    intent = broadcast.intent
    return msg.Broadcast(
        sender=broadcast.sender,
        instance=int(broadcast.instance),
        sent_at=float(broadcast.sent_at),
        step=int(broadcast.step),
        sequence=int(broadcast.sequence),
        serial=int(broadcast.serial),
        plan=plan_to_ros(broadcast.plan),
        limits=limits_to_ros(broadcast.limits),
        claim=float(broadcast.claim),
        heard_names=list(broadcast.heard),
        heard=array("q", broadcast.heard.values()),
        lag_names=list(broadcast.lags),
        lags=array("d", broadcast.lags.values()),
        lost=broadcast.view.names("evicted"),
        left=broadcast.view.names(*GONE),
        view=json.dumps(broadcast.view._replace(instances=dict(broadcast.view.instances))),
        intent=msg.Intent(
            near=np.array(intent.near, dtype=float),
            far=np.array(intent.far, dtype=float),
            weight=float(intent.weight),
            push=np.array(intent.push, dtype=float),
            priority=float(intent.priority),
            route=flat(intent.route),
            sketch=array("f", intent.sketch.astype(np.float32).tobytes()),
            spacing=int(intent.spacing),
            yielding=bool(intent.yielding),
        ),
        round=int(broadcast.round),
        change=float(broadcast.change),
        stopping=np.array(broadcast.stopping, dtype=float),
    )


def broadcast_from_ros(message: msg.Broadcast) -> Broadcast:
    """Decode a broadcast, checking only its shape. The planner judges whether its numbers are plausible."""
    intent = message.intent
    return Broadcast(
        sender=message.sender,
        instance=message.instance,
        sent_at=finite(message.sent_at, "time"),
        step=message.step,
        sequence=message.sequence,
        serial=message.serial,
        plan=plan_from_ros(message.plan),
        limits=limits_from_ros(message.limits),
        claim=message.claim,
        heard=dict(_paired(message.heard_names, message.heard)),
        lags=dict(_paired(message.lag_names, message.lags)),
        view=_view_from(message.view),
        intent=Intent(
            near=tuple(intent.near.tolist()),
            far=tuple(intent.far.tolist()),
            weight=intent.weight,
            push=tuple(intent.push.tolist()),
            priority=intent.priority,
            route=rows(intent.route, 3, "route"),
            sketch=rows(intent.sketch, 3, "sketch"),
            spacing=intent.spacing,
            yielding=intent.yielding,
        ),
        round=message.round,
        change=message.change,
        stopping=StoppingLaw(*message.stopping.tolist()),
    )


def unreadable(sender: str, now: float) -> Broadcast:
    """Stands in for a broadcast that could not be read. Its limits are 0, so planners find it malformed."""
    return broadcast_from_ros(msg.Broadcast(sender=sender, sent_at=now, plan=msg.Plan(states=[0.0] * 6)))


def assignment_to_ros(assignment: Assignment) -> msg.Assignment:
    """Encode the coordinator's assignment."""
    return msg.Assignment(
        sender=assignment.sender,
        sent_at=float(assignment.sent_at),
        names=list(assignment.plans),
        plans=[plan_to_ros(plan) for plan in assignment.plans.values()],
    )


def assignment_from_ros(message: msg.Assignment) -> Assignment:
    """Decode an assignment, which must have a finite plan for each name."""
    plans = dict(_paired(message.names, [plan_from_ros(plan) for plan in message.plans]))
    return Assignment(message.sender, finite(message.sent_at, "time"), plans)


@lru_cache(maxsize=256)
def _view_from(text: str) -> View:
    if not text:
        return View()
    ready, instances, lost, votes, absent, skewed = json.loads(text)
    records = tuple(Absence(*each)._replace(center=tuple(each[3])) for each in absent)
    return View(ready, instances, tuple(lost), tuple(map(tuple, votes)), records, tuple(skewed))


def _paired(names: list[str], values: Any) -> Iterator[tuple[str, Any]]:
    if len(names) != len(values):
        raise MalformedError(f"it has {len(values)} values for {len(names)} names")
    return zip(names, values, strict=True)
