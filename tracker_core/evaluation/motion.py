"""How a simulated object moves. Points of the plane are complex numbers, x + iy."""

import cmath
import math
from collections.abc import Sequence

import numpy as np

from tracker_core.evaluation.scene import Target, Turn

_TURN_STEP = 0.25  # seconds; only a turn that also changes speed is not exact


class Mover:
    """A target on its way. Its randomness is its own, so other targets do not change its path."""

    def __init__(self, target: Target, seed: Sequence[int]) -> None:
        self.target = target
        self.position, self.velocity = complex(*target.position), complex(*target.velocity)
        self.ahead = self.velocity / abs(self.velocity) if self.velocity else 1j
        self._time = target.appears
        if target.accel_std or target.swing:
            self._rng = np.random.default_rng(seed)
            self._swing_phases = self._rng.uniform(0, math.tau, 2).tolist()

    def advance(self, time: float) -> None:
        """Move on to a time. Before the target appears, that does nothing."""
        elapsed = time - self._time
        if elapsed <= 0:
            return
        changes = {edge for turn in self.target.turns for edge in turn[:2] if edge < time}
        for until in sorted({*changes, time}):
            if until > self._time:
                turns = (turn for turn in self.target.turns if turn[0] <= self._time < turn[1])
                self._follow(next(turns, None), until - self._time)
                self._time = until
        if self.target.accel_std:
            kick = complex(*self._rng.normal(0, self.target.accel_std * math.sqrt(elapsed), 2))
            self.position += kick * elapsed / 2
            self.velocity += kick
            self.ahead = self.velocity / abs(self.velocity)

    def echo_centre(self) -> complex:
        """The position, plus the swing: two slow circles whose periods never match."""
        if not self.target.swing:
            return self.position
        angle = math.pi * self._time / self.target.swing_time
        first, second = self._swing_phases
        circles = cmath.exp(1j * (first + angle)) + cmath.exp(1j * (second - 0.618 * angle))
        return self.position + circles * self.target.swing / 4

    def _follow(self, turn: Turn | None, duration: float) -> None:
        if turn is None:
            self.position += self.velocity * duration
            return
        turn = Turn(*turn)
        steps = math.ceil(duration / _TURN_STEP) if turn.acceleration else 1
        step = duration / steps
        half_angle = -math.radians(turn.rate) * step / 2
        chord = step * (math.sin(half_angle) / half_angle if half_angle else 1.0)
        half_turn, speed = cmath.exp(1j * half_angle), abs(self.velocity)
        for _ in range(steps):
            before, speed = speed, max(speed + turn.acceleration * step, 0.0)
            self.position += self.ahead * half_turn * chord * (before + speed) / 2
            self.ahead *= half_turn * half_turn
        self.velocity = self.ahead * speed
