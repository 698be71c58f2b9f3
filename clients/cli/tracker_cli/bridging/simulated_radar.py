"""A harbour radar that exists only to try the bridge. It sends real CAT240 datagrams."""

import contextlib
import itertools
import socket
import threading
import time
from collections.abc import Iterator

import numpy as np

from tracker_cli.bridging import udp
from tracker_cli.options import Position
from tracker_client.radar.cat240 import video_message
from tracker_core.evaluation import Land, Scene, Simulator, Target, Turn

THRESHOLD = 64.0
POSITION = Position(54.18, 7.95)

_SPOKES, _CELLS, _CELL_SIZE, _TURN_TIME = 1024, 512, 7.5, 2.5
_LEVELS_A_SIGMA = 16
_BURST = 16  # spokes between pauses


def _circling(position: tuple[float, float], velocity: tuple[float, float], rate: float) -> Target:
    """A ship that stays in view however long the bridge runs."""
    turns = [Turn(0, np.inf, rate)]
    return Target(position=position, velocity=velocity, turns=turns, length=40, width=10)


_SCENE = Scene(
    grid={
        "kind": "polar",
        "azimuth": {"step": 360 / _SPOKES, "count": _SPOKES},
        "range": {"start": _CELL_SIZE / 2, "step": _CELL_SIZE, "count": _CELLS},
    },
    threshold=2.5,
    interval=_TURN_TIME,
    beamwidth=1.2,
    land=[
        Land(polygon=[(-3700, -300), (-2700, -100), (-2300, -900), (-2600, -2300), (-3400, -1500)])
    ],
    targets=[
        _circling((-1500, 600), (2, 9), 0.35),
        _circling((2200, -400), (-1, -7), 0.3),
        _circling((300, 2600), (11, -2), 0.4),
        _circling((-600, -1900), (6, -1), -0.25),
        _circling((700, 500), (-3, 3), -0.4),
        Target(position=(1200, 1500)),
        Target(position=(-900, -700)),
    ],
)


@contextlib.contextmanager
def transmitting(address: udp.Address, interface: str) -> Iterator[None]:
    stopping = threading.Event()
    with udp.sender(address, interface) as transmitter:
        thread = threading.Thread(target=_turn, args=(transmitter, address, stopping), daemon=True)
        thread.start()
        try:
            yield
        finally:
            stopping.set()
            thread.join()


def _turn(transmitter: socket.socket, address: udp.Address, stopping: threading.Event) -> None:
    started, sequence = time.time(), itertools.count()
    for frame in Simulator(_SCENE).frames():
        image = np.zeros(_SPOKES * _CELLS, np.uint8)
        image[frame.cells] = np.minimum(frame.amplitudes * _LEVELS_A_SIGMA, 255)
        for row, levels in enumerate(image.reshape(_SPOKES, _CELLS)):
            due = started + frame.time + _TURN_TIME * row / _SPOKES
            if row % _BURST == 0 and stopping.wait(max(due - time.time(), 0.002)):
                return
            azimuths = (360 * row / _SPOKES, 360 * (row + 1) / _SPOKES)
            message = video_message(next(sequence), due, azimuths, 1, _CELL_SIZE, levels)
            transmitter.sendto(message, address)
