# SPDX-License-Identifier: GPL-3.0-or-later
"""Carries a virtual receiver through the scenario's room while a run goes on."""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial

import numpy as np

from ..errors import InputError, check_number
from ..ndarrays import Real
from ..scenario import Place, Point, Room, Scenario
from ..scenario.places import point_at
from ..scenario.radio import device_arguments
from . import virtual

SETTINGS = {"move", "move_after", "move_for"}

# Gives the metres from the array's centre, for the seconds since the start.
Route = Callable[[float], Real]

_STEP_SECONDS = 0.01
# A walk goes at this many metres a second, and keeps this many metres from the surfaces.
_WALKING_SPEED, _CLEARANCE = 0.5, 0.2


def check_move(scenario: Scenario) -> Route | None:
    """Return the route that the receiver's `move` arguments give, if it is virtual and has any."""
    device = scenario.radio.receiver.device or ""
    arguments = device_arguments(device) if virtual.is_virtual(device) else {}
    if not SETTINGS & set(arguments):
        return None
    room, place = _room_of(scenario, "--virtual-args: move"), virtual.own_place(scenario)
    if place is None:
        raise InputError("--virtual-args: a receiver that moves needs --angle, where it starts")
    try:
        shift = np.array(arguments.get("move", "").split(":"), float).reshape(3)
        after, duration = (float(arguments.get(key, 0)) for key in ("move_after", "move_for"))
    except ValueError:
        raise InputError(
            "--virtual-args: give move=X:Y:Z in metres, and move_after and move_for in seconds"
        ) from None
    for key, value in (("move_after", after), ("move_for", duration)):
        check_number(f"--virtual-args: {key}", value, 0, 1e9, "seconds")
    start = room.offset_of(place)
    room.check_contains("the end of the move", start + shift, "Give a shorter move")
    return lambda seconds: (
        start + shift * np.interp(seconds, [after, after + duration + 1e-9], [0, 1])
    )


@contextmanager
def as_its_arguments_say(scenario: Scenario, now: Callable[[], float]) -> Iterator[None]:
    """Move the scenario's open receiver, if it has a `move`. `now` gives the air's seconds."""
    with _following(check_move(scenario), partial(virtual.carry_receiver, scenario), now):
        yield


@contextmanager
def on_a_walk(scenario: Scenario, now: Callable[[], float], seed: int | None) -> Iterator[None]:
    """Carry an open virtual array's measurement receiver from one random point to the next."""
    room = check_walk(scenario)
    clearance = np.minimum(_CLEARANCE, np.array(room.size) / 4)
    corners = np.random.default_rng(seed).uniform(clearance, room.size - clearance, (1000, 3))
    times = np.cumsum(np.linalg.norm(np.diff(corners, axis=0, prepend=corners[:1]), axis=1))

    def route(seconds: float) -> Real:
        position = [np.interp(seconds * _WALKING_SPEED, times, each) for each in corners.T]
        return np.subtract(position, room.array_at)

    with _following(route, partial(virtual.move_receiver, scenario), now):
        yield


def check_walk(scenario: Scenario) -> Room:
    """Return the room in which a walk can be rehearsed."""
    return _room_of(scenario, "--walk: a rehearsal")


def _room_of(scenario: Scenario, what: str) -> Room:
    if not scenario.room:
        raise InputError(f"{what} needs a `room` in the scenario")
    return scenario.room


@contextmanager
def _following(
    route: Route | None, carry: Callable[[Place], None], now: Callable[[], float]
) -> Iterator[None]:
    def follow(route: Route, start: float) -> None:
        last: Point | None = point_at(route(0))
        while not stopping.wait(_STEP_SECONDS):
            if (place := point_at(route(now() - start))) != last:
                # A route may pass through the array itself, where no receiver can be.
                with suppress(InputError):
                    carry(last := place)

    if not route:
        yield
        return
    stopping, mover = threading.Event(), threading.Thread(target=follow, args=(route, now()))
    mover.start()
    try:
        yield
    finally:
        stopping.set()
        mover.join()
