"""Echoes that look like more objects, fewer or other ones than there are."""

import numpy as np

from tests.situations.cases import HELD, MARINE, at_sea, line, turned
from tests.situations.world import Case, Marine, bump, follow


def hull_echo(radar, rng, centre, course, length, snr_db, spacing=20.0):
    """Of scatterers in a line, whose echoes add with new phases in every scan."""
    steps = np.linspace(-0.5, 0.5, int(length / spacing) + 1) * length
    return sum(radar.echo(rng, centre + turned((0, step), course), snr_db) for step in steps)


def close_pass(
    seed, gap=30.0, length=300.0, course=90.0, speed=3.0, ship_db=30, boat_db=18, radar=MARINE
):
    """A boat runs along a ship that lies still, `gap` metres to port of it."""
    centre = np.array([0.0, 1200.0])
    boat = line(*(centre + turned((-gap, -120 * speed), course)), *turned((0, speed), course))

    def ship(t, rng):
        return hull_echo(radar, rng, centre, course, length, ship_db)

    limits = {**HELD, "false": (0, 0.2)}
    case = at_sea(seed, radar, {"boat": (boat, boat_db)}, limits, scans=96, extra=ship)
    for truth in case.truth:
        truth["ship"] = centre, np.zeros(2)
    return case


def boat_at_a_multiple(
    seed, ship=(-250, 400, 0.5, 0), velocity=(0, 0), when=50.0, bounces=2, offset=(0, 0),
    length=0.0, ship_db=48, loss_db=None, boat_db=20, radar=MARINE,
):  # fmt: skip
    """At `when`, a boat is where the ship's ghost would be. With `loss_db`, the ghosts show."""
    path = line(*ship)
    start = bounces * path(when)[0] + offset - np.multiply(velocity, when)

    def echoes(t, rng):
        return sum(
            hull_echo(radar, rng, n * path(t)[0], 90, length, ship_db - (n - 1) * (loss_db or 0))
            for n in ((1, 2, 3) if loss_db else (1,))
        )

    boats = {"boat": (line(*start, *velocity), boat_db)}
    case = at_sea(seed, radar, boats, {**HELD, "false": (0, 0.2)}, extra=echoes)
    for frame, truth in zip(case.frames, case.truth, strict=True):
        truth["ship"] = path(frame["time"])
    return case


def racon(
    seed, code="-.-", dot=80, behind=80, on=20, period=60, first=50, racon_db=28,
    buoy=(700, 900), boat=(400, 1700, 5, -2), radar=MARINE,
):  # fmt: skip
    """A beacon paints its Morse letter outwards from beyond its buoy. A boat crosses the letter."""
    marks, start = np.zeros(radar.distances.shape), np.hypot(*buoy) + behind
    for sign in code:
        end = start + dot * (3 if sign == "-" else 1)
        marks += bump(radar.distances - np.clip(radar.distances, start, end), radar.pulse)
        start = end + dot
    off_axis = (radar.azimuths - np.degrees(np.arctan2(*buoy)) + 180) % 360 - 180
    letter = marks * bump(off_axis, radar.beam)

    def reply(t, rng):
        return radar.phasor(rng, racon_db) * letter * (t >= first and (t - first) % period < on)

    objects = {"buoy": (line(*buoy, 0, 0), 22), "boat": (line(*boat), 20)}
    return at_sea(seed, radar, objects, {**HELD, "false": (0, 0.3)}, scans=96, extra=reply)


def wind_farm(seed, side=14, spacing=500, flicker=0.35, velocity=(65, 20), stds=(40, 0.15)):
    """A light aircraft crosses turbines that each give a plot in a share `flicker` of the scans.

    Returns the case and its reports, less the still tracks on turbines, which are no fault.
    """
    rng, reach, centre = np.random.default_rng(seed), 60_000.0, np.array([0, 15_000])
    turbines = centre + spacing * (np.indices((side, side)).reshape(2, -1).T - (side - 1) / 2)
    craft = line(*(centre - 220 * np.array(velocity)), *velocity)
    sensors = {"radar": {"kind": "points", "max_range": reach}}
    limits = {**HELD, "false": (0, 0.3), "position_error": (0, 150)}
    case = Case({"preset": "air-radar", "sensors": sensors}, match=300, limits=limits)
    for t in np.arange(90) * 4.0:
        shown = rng.random(len(turbines) + 1) < [*[flicker] * len(turbines), 0.9]
        x, y = np.vstack([turbines, craft(t)[0]])[shown].T
        plots = rng.normal(np.transpose([np.hypot(x, y), np.degrees(np.arctan2(x, y))]), stds)
        false = rng.random((rng.poisson(1), 2)) ** (0.5, 1) * (reach, 360)
        case.frames.append({"time": t, "plots": np.vstack([plots, false]) % (np.inf, 360)})
        case.truth.append({"craft": craft(t)})

    def is_turbine(track):
        return track["speed"] < 15 and np.hypot(*(turbines - track["position"]).T).min() < 150

    reports = follow(case)
    return case, [{**r, "tracks": [t for t in r["tracks"] if not is_turbine(t)]} for r in reports]


def in_sectors(whole, sectors, radar=MARINE, rotating=False, split_spokes=True):
    """The same turns in so many frames each. A spoke on a border is split, or goes whole."""
    config = {**whole.config, **({"scan": "rotating"} if rotating else {})}
    case = Case(config, limits=whole.limits, settle=whole.settle * sectors)
    for frame, truth in zip(whole.frames, whole.truth, strict=True):
        spokes = frame["cells"] / radar.ranges
        parts = (spokes if split_spokes else spokes // 1 + 0.5) * sectors // radar.spokes
        for part in range(sectors):
            case.frames.append(
                {
                    "cells": frame["cells"][parts == part],
                    "amplitudes": frame["amplitudes"][parts == part],
                    "time": frame["time"] + radar.interval * part / sectors,
                    "sector": [360 * part / sectors, 360 * (part + 1) / sectors],
                }
            )
            case.truth.append(truth)
    return case


def ship_on_a_border(
    seed, sectors, bearing=45.0, start=600, across=0.0, length=0.0, snr_db=30, radar=MARINE, **how
):
    """A ship runs out along the border of two sectors that is nearest to a bearing."""
    border = round(bearing * sectors / 360) * 360 / sectors
    ship = line(*turned((-40 * across, start), border), *turned((across, 5), border))

    def echo(t, rng):
        return hull_echo(radar, rng, ship(t)[0], border + 60, length, snr_db)

    boats = {"yacht": (line(1400, -600, -1, -3), 17)}
    whole = at_sea(seed, radar, boats, {**HELD, "false": (0, 0.1)}, scans=32, extra=echo, settle=6)
    for frame, truth in zip(whole.frames, whole.truth, strict=True):
        truth["ship"] = ship(frame["time"])
    return in_sectors(whole, sectors, radar, **how)


def far_echoes(seed, depth, snr_db=28):
    """Three still things at long range, each `depth` metres deep, under a long pulse."""
    radar = Marine(spokes=512, ranges=600, cell=60.0, beam=2.0, pulse=240.0)
    places = [(24_000, 40), (29_000, 170), (33_000, 290)]

    def echoes(t, rng):
        return sum(
            hull_echo(radar, rng, turned((0, far), bearing), bearing, depth, snr_db, spacing=150)
            for far, bearing in places
        )

    return at_sea(seed, radar, {}, {}, scans=20, extra=echoes)


def convoy(seed, gap=100.0, snr_db=12, course=(3, 4), boats=3, radar=MARINE):
    """Weak boats in line ahead, which must not pass for one hull."""
    step = gap * np.divide(course, np.hypot(*course))
    paths = {n: (line(*((-300, 1000) + n * step), *course), snr_db) for n in range(boats)}
    return at_sea(seed, radar, paths, {**HELD, "false": (0, 0.3)}, scans=60, match=gap / 2)


def ship_behind_a_buoy(seed, radar=MARINE):
    """A ship lies end-on just behind a buoy, as the dash of a beacon would."""
    centre = turned((0, 1200), 30)

    def ship(t, rng):
        return hull_echo(radar, rng, centre, 30, 200, 28, spacing=10)

    buoy = {"buoy": (line(*turned((0, 1000), 30), 0, 0), 22)}
    case = at_sea(seed, radar, buoy, {**HELD, "false": (0, 0.3)}, scans=50, extra=ship, settle=28)
    for truth in case.truth:
        truth["ship"] = centre, np.zeros(2)
    return case
