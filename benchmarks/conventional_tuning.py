"""Tunes the conventional chain for a recording: on boats that are never scored, or on its labels.

The merit is the objects held a scan, less the other moving tracks. So a false track costs as much
as a lost boat or label. Still tracks are mostly real fixed echoes, and only break ties. The
boats neither turn nor vanish, which favours a narrow gate and a long coast.
"""

import functools
import itertools
import json
import math
import zlib
from collections.abc import Callable
from pathlib import Path

from benchmarks import clutter_score, conventional_video
from benchmarks.conventional_video import Settings
from benchmarks.injection import BOATS, Injector

SEED = 0
LEVELS_DB = (0, 5, 10)
TUNED = Path(__file__).with_suffix(".json")

GRID = {
    "smoothing": (0.5, 1.0, 2.0, 4.0),
    "surround": (4.0, 8.0),
    "floor_db": (0.0, 0.1, 0.3, 0.6, 1.2, 2.4),
    "factor": (0.0, 1.5, 3.0, 6.0, 12.0, 24.0),
    "hits": (2, 3, 5, 7, 10, 14),
    "tentative_misses": (2, 3, 5),
    "confirmed_misses": (3, 5, 8, 12),
    "agility": (0.5, 1.0, 3.0, 9.0),
}
# The whole grid would take hours, so the settings that trade against each other move together.
_BLOCKS = (
    ("floor_db", "factor"),
    ("hits", "tentative_misses"),
    ("confirmed_misses",),
    ("agility",),
    ("smoothing", "factor"),
    ("surround", "factor"),
    ("floor_db", "hits"),
)
# A low threshold with many hits, and a higher one with few, are separate summits.
_STARTS = (Settings(), Settings(floor_db=1.2, factor=1.5, hits=3, agility=3.0))
# Labelled objects are larger than the boats, and they turn.
_LABEL_STARTS = (Settings(smoothing=4.0, surround=4.0, floor_db=0.6, hits=5, agility=9.0),)
_STILL_COST = 0.001


def tune(injector: Injector, with_boats: bool = True) -> Settings:
    trial = injector.trial(LEVELS_DB if with_boats else (), SEED)
    rules = clutter_score.rules(injector, trial)
    peaks = functools.cache(
        functools.partial(conventional_video.peaks, trial.footage, injector.shape)
    )
    # In a short recording, waiting until its end would pass for having no false tracks.
    most_hits = max(hits for hits in GRID["hits"] if hits <= max(len(trial.boats) / 3, 2))

    @functools.cache
    def merit(settings: Settings) -> float:
        if settings.hits > most_hits:
            return -math.inf
        scans = peaks(settings.smoothing, settings.surround)
        tracks = conventional_video.track(trial.footage, scans, settings)
        coverage, moving, still, labels = clutter_score.score(trial, tracks, rules)
        return BOATS * coverage + labels - moving - _STILL_COST * still

    starts = _STARTS if with_boats else _LABEL_STARTS
    starts = [start._replace(hits=min(start.hits, most_hits)) for start in starts]
    return max((_climb(start, merit) for start in starts), key=merit)


def _climb(best: Settings, merit: Callable[[Settings], float]) -> Settings:
    """Until no block has a better neighbour."""
    last = None
    while best != last:
        last = best
        for block in _BLOCKS:
            best = max(best, *_neighbours(best, block), key=merit)
    return best


def _neighbours(settings: Settings, block: tuple[str, ...]) -> list[Settings]:
    places = [GRID[name].index(getattr(settings, name)) for name in block]
    near = [GRID[name][max(at - 1, 0) : at + 2] for name, at in zip(block, places, strict=True)]
    return [
        settings._replace(**dict(zip(block, values, strict=True)))
        for values in itertools.product(*near)
    ]


def settings_for(
    injector: Injector, remake: bool = False, with_boats: bool = True, path: Path = TUNED
) -> Settings:
    """The kept settings, or else new ones. Only `remake` writes to the file."""
    footage, kept = injector.footage, json.loads(path.read_text()) if path.exists() else {}
    name = footage.name if with_boats else f"{footage.name}, labels alone"
    # Another recording may have the same name.
    checksum = zlib.crc32(footage.frames[-1].tobytes())
    identity = {"checksum": checksum, "threshold": footage.threshold}
    if not remake and identity.items() <= kept.get(name, {}).items():
        return Settings(**kept[name]["settings"])
    settings = tune(injector, with_boats)
    if remake:
        kept[name] = identity | {"settings": settings._asdict()}
        path.write_text(json.dumps(dict(sorted(kept.items())), indent=2) + "\n")
    return settings
