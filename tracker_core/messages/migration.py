"""From the snapshots of earlier formats.

Format 4 has another model of the clutter among echoes, which a session of an earlier format learns
from its next few frames. Tracks keep their ids, and those that were doubted still are.

Format 1 has the keys `navigator` and `engine` in place of `clock`, `sensor`, `filter` and
`manager`, and is converted as it is read. Tracks keep their ids, and the chart of land is kept. So
is the clutter map, unless the session groups echoes. Such a session learns its beam and its noise
anew.

Format 1 kept one record, a belief, for each Bernoulli. Its fields now belong to the filter, the
sensor and the manager. A table is a map of its fields here, and one that is left out reads as zero.
"""

from typing import Any

import numpy as np

from tracker_core.config import GridConfig, parse_config

State = dict[str, Any]

_STAY = ("span", "age", "age_age", "x", "y", "age_x", "age_y", "scatter", "stays")
RETIRED = {  # fields of format 3
    "memories.peers",
    *(f"layout.{name}" for name in ("grouped", "count", "log_excess", "rates", "strong_objects")),
    *(f"layout.{name}" for name in ("rise", "rise_ends")),
    *(f"dossiers.life.{name}" for name in ("odds", "evidence", "steady", "peak", "suspect")),
    "dossiers.life.counted",
}


def from_version_1(old: State) -> State:
    config = parse_config(old["config"]).of_cells()
    convert = _from_particles if config.filter.engine == "particle" else _from_mixture
    new = _picked(old, "config", "seq", "time", "warnings", "estimates")
    new |= convert(old["engine"], config)
    new["sensor"]["navigator"] = old["navigator"]
    return new


def _from_particles(engine: State, config: GridConfig) -> State:
    last_id = engine.pop("next_id") - 1
    return {"sensor": {}, "filter": engine, "manager": {"last_id": last_id}}


def _from_mixture(engine: State, config: GridConfig) -> State:
    ledger, beliefs = engine["ledger"], engine["beliefs"]
    masses = ledger["background"] * config.grid.cell_count  # It was the mass in one cell.
    return {
        "sensor": _sensor(engine["detector"], beliefs, config),
        "filter": {
            "background": {"masses": masses, **_picked(ledger, "least_term", "started")},
            "bernoullis": _picked(beliefs, "tracked", "existence", "first", "end", "snr", "faded"),
            "components": _picked(
                engine["components"], "weight", "centre", "covariance", "mode", "group"
            ),
        },
        "manager": {"last_id": ledger["last_id"].item(), **_manager(beliefs)},
    }


def _sensor(detector: State, beliefs: State, config: GridConfig) -> State:
    """Each kind of detector takes what it has a use for. The beam and the noise are learnt anew."""
    sensor = {
        "occupancy": detector["census"],
        "memories": _memories(beliefs, config.echoes.wander),
        "land": detector["land"],
    }
    if detector["tiles"] is not None and not config.echoes.group:
        sensor["clutter"] = {"layout": detector["clutter"], "tiles": detector["tiles"]}
    return sensor


def _memories(beliefs: State, wander: float) -> State:
    """With a last one for new objects."""

    def field(name: str) -> Any:
        values = beliefs[name]
        return np.concatenate([values, np.zeros((1, *values.shape[1:]))])

    count = len(beliefs["hits"]) + 1
    return {
        "hits": field("hits"),
        "radii": field("radii"),
        "hull": field("radii"),
        "size": field("octave"),
        "by_land": field("by_land"),
        "wander": {"variance": np.full((count, 2), wander**2)},
        "company": {name: field(name) for name in ("broken", "alone", "together")},
    }


def _manager(beliefs: State) -> State:
    """What was reported stays so, and what was taken for scenery has yet to prove itself."""
    stay = dict(zip(_STAY, beliefs["dwell"].T, strict=True))
    ones = np.ones(len(beliefs["hits"]))
    return {
        "histories": {**_picked(beliefs, "id", "detected"), "stay": stay},
        "dossiers": {
            "voyage": _picked(beliefs, "birthplace", "travelled", "steady"),
            "life": {"hits": np.minimum(beliefs["hits"], 50) * (beliefs["scenery"] == 0)},
        },
        "standings": {"genuine": ones, "survival": ones, "scenery": beliefs["scenery"]},
    }


def _picked(fields: State, *names: str) -> State:
    return {name: fields[name] for name in names}
