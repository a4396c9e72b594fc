"""Converts assignments to and from ROS, and broadcasts to it. What cannot be read raises MalformedError."""

from array import array
from collections.abc import Iterator
from typing import Any

import numpy as np

import tlca_mpc.msg as msg
from tlca_mpc.nodes.core.conversions import (
    MalformedError,
    finite,
    flat,
    limits_to_ros,
    plan_from_ros,
    plan_to_ros,
)
from tlca_mpc.planning.jam_messages import NO_ROUTE
from tlca_mpc.planning.messages import Assignment, Broadcast
from tlca_mpc.planning.view import GONE


def broadcast_to_ros(broadcast: Broadcast) -> msg.Broadcast:
    """Encode a drone's broadcast, for the programs that listen on /swarm/broadcasts."""
    intent, view, answer = broadcast.intent, broadcast.view, broadcast.intent.jam.answer
    names = {each.instance: each.name for each in view.absent} | {broadcast.instance: broadcast.sender}
    names |= {instance: name for name, instance in view.instances.items()}
    votes = [(names[asker], names[lost]) for asker, lost in view.votes if asker in names and lost in names]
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
        lost=sorted({*view.lost, *view.names("evicted")}),
        backs=[asker for asker, _ in votes],
        backs_lost=[lost for _, lost in votes],
        left=view.names(*GONE),
        intent=msg.Intent(
            near=np.array(intent.near, dtype=float),
            far=np.array(intent.far, dtype=float),
            weight=float(intent.weight),
            push=np.array(intent.push, dtype=float),
            priority=float(intent.jam.call is not None),
            route=flat(answer.route if answer else NO_ROUTE),
            sketch=array("f", intent.sketch.astype(np.float32).tobytes()),
            spacing=int(intent.spacing),
            yielding=bool(answer and answer.has_permit),
        ),
        round=int(broadcast.round),
        change=float(broadcast.change),
        stopping=np.array(broadcast.stopping, dtype=float),
        obstacles_version=broadcast.obstacles_version,
    )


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


def _paired(names: list[str], values: Any) -> Iterator[tuple[str, Any]]:
    if len(names) != len(values):
        raise MalformedError(f"it has {len(values)} values for {len(names)} names")
    return zip(names, values, strict=True)
