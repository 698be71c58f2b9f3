"""What management keeps for one sensor of echoes, to judge the tracks that it sees."""

from typing import Any

import numpy as np

from tracker_core.config.sections import Objects
from tracker_core.kernels.arrays import Ints, Records, inherited
from tracker_core.management.lingering import DUTY_MEMORY
from tracker_core.management.vetting import DOSSIER, vet
from tracker_core.messages.posterior import STANDING, Posterior
from tracker_core.messages.snapshot import one_for_each, require_between
from tracker_core.sensing.surroundings import Surroundings

_LEAST_STILL = 0.3  # objects expected, as any object may stop


class Vetter:
    dossiers: Records
    standings: Records

    def __init__(self, objects: Objects) -> None:
        self._still_objects = max(objects.initial_count * objects.stationary_share, _LEAST_STILL)
        self.restart()

    def vet(self, posterior: Posterior, around: Surroundings) -> None:
        self.dossiers, self.standings = vet(self.dossiers, posterior, around, self._still_objects)

    def follow(self, parents: Ints) -> None:
        self.dossiers = inherited(self.dossiers, parents, unplaced=1)
        self.standings = inherited(self.standings, parents, genuine=1.0, survival=1.0)

    def trust(self, number: int) -> None:
        """An operator says that this Bernoulli is neither clutter nor the shore."""
        self.dossiers["by_hand"][number] = True
        standing = self.standings[number]
        standing.genuine, standing.survival, standing.scenery, standing.by_hand = 1, 1, False, True

    def restart(self) -> None:
        self.dossiers = np.zeros(0, DOSSIER)
        self.standings = np.zeros(0, STANDING)

    def state(self) -> dict[str, Any]:
        return {"dossiers": self.dossiers, "standings": self.standings}

    def load(self, state: dict[str, Any], bernoullis: int) -> None:
        self.dossiers = one_for_each(bernoullis, state, "dossiers", DOSSIER)
        self.standings = one_for_each(bernoullis, state, "standings", STANDING)
        life = self.dossiers["life"]
        if "failures" in state:  # Format 3 kept no misses, and its verdict stands for them.
            life["moved"] = genuine = self.standings["genuine"]
            life["hits"] = np.minimum(life["hits"], DUTY_MEMORY)
            life["misses"] = life["hits"] * (1 - genuine)
        for name in ("hits", "misses"):
            require_between(f"dossiers.life.{name}", life[name], 0, np.inf)
        for name in ("genuine", "survival"):
            require_between(f"standings.{name}", self.standings[name], 0, 1)
