"""Runge–Kutta integration of a run, leg by leg, for either force model.

A step ends where a rudder stops moving or the MMG forces have a kink, and the end of a leg is found inside
its step by cubic Hermite interpolation. So a result is a smooth function of every factor, with no saw teeth.
Runs sail abreast, each in a lane and with steps of its own. One that has ended its leg waits for the others.
"""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

from uncertainty.engine.ships import forces, lanes, legs
from uncertainty.engine.ships.forces import OPTIONS, air, compiled, mmg, square, twin_screw
from uncertainty.engine.ships.lanes import WIDTH, Lanes, Mask, abreast, every, holds, some, where
from uncertainty.engine.ships.legs import DIVERGED, FINISHED, HEADING, STOPPED, TIME, TIMED_OUT

# u, v, r, x, y, ψ, cos ψ, sin ψ, the distance through the water, the drift angle β, and 1/U.
# It is far quicker to integrate cos ψ, sin ψ, β and 1/U than to wait for them to be computed at each stage.
State = tuple[Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes, Lanes]
Pair = tuple[Lanes, Lanes]

MOST_STEPS = 200_000  # in a leg: compiled code cannot be interrupted, so no value may keep it going
NEGLIGIBLE = 0.01  # of a step: a kink so near its start does no harm
FASTEST = 20.0  # times the speed at release: beyond this a run has diverged


@compiled
def _rates(c: Any, state: State, rudders: Pair) -> State:
    u, v, r, _, _, _, cos, sin, _, beta, per_U = state
    if c.twin[0]:
        X, Y, N = twin_screw(c, u, v, r, rudders[0], rudders[1])
    else:
        X, Y, N = mmg(c, u, v, r, beta, per_U, rudders[0], rudders[1])
    dx, dy = u * cos - v * sin + c.current_x, u * sin + v * cos + c.current_y
    if some(c.windy > 0):
        east, north = c.wind_y - dy, c.wind_x - dx
        X_W, Y_W, N_W = air(c, north * cos + east * sin, east * cos - north * sin)
        if some(c.still_air > 0):
            X_0, Y_0, N_0 = air(c, -dx * cos - dy * sin, dx * sin - dy * cos)
            X_W, Y_W, N_W = X_W - c.still_air * X_0, Y_W - c.still_air * Y_0, N_W - c.still_air * N_0
        X, Y, N = where(c.windy > 0, (X + X_W, Y + Y_W, N + N_W), (X, Y, N))
    dv, dr = c.inverse_vv * Y + c.inverse_vr * N, c.inverse_rv * Y + c.inverse_rr * N
    du, U = c.surge_inverse * X, (u * u + v * v) * per_U
    d_beta, d_per_U = (v * du - u * dv) * square(per_U), -(u * du + v * dv) * per_U * square(per_U)
    return du, dv, dr, dx, dy, r, -r * sin, r * cos, U, d_beta, d_per_U


@compiled
def _plus(a: State, h: Lanes, b: State) -> State:
    return (
        a[0] + h * b[0], a[1] + h * b[1], a[2] + h * b[2], a[3] + h * b[3], a[4] + h * b[4],
        a[5] + h * b[5], a[6] + h * b[6], a[7] + h * b[7], a[8] + h * b[8], a[9] + h * b[9],
        a[10] + h * b[10],
    )  # fmt: skip


@compiled
def _moved(helm: Pair, order: Pair, reach: Lanes) -> Pair:
    """The two helms after moving up to `reach` towards their orders."""
    return (
        min(max(order[0], helm[0] - reach), helm[0] + reach),
        min(max(order[1], helm[1] - reach), helm[1] + reach),
    )


@compiled
def _rudders(c: Any, helm: Pair) -> Pair:
    """What the force model takes: both angles, or the sine and cosine of the one."""
    starboard = helm[0] + c.offset_starboard
    if c.twin[0]:
        return starboard, helm[1] + c.offset_port
    return math.sin(starboard), math.cos(starboard)


@compiled
def _crossing(wanted: Mask, before: Lanes, after: Lanes, slope_before: Lanes, slope_after: Lanes) -> Lanes:
    """Where from 0 to 1 the Hermite cubic rises through zero: Newton's method, kept inside its bracket."""
    second = 3 * (after - before) - 2 * slope_before - slope_after
    third = 2 * (before - after) + slope_before + slope_after
    low, high, s = every(0.0), every(1.0), before / (before - after)
    for _ in range(50):
        value = before + s * (slope_before + s * (second + s * third))
        low, high = where(value < 0, (s, high), (low, s))
        guess = s - value / (slope_before + s * (2 * second + 3 * s * third))
        found = abs(guess - s) < 1e-7
        s = where(wanted, where(found | ((low < guess) & (guess < high)), guess, (low + high) / 2), s)
        wanted = wanted & ~found
        if not some(wanted):
            break
    return s


@compiled
def _to_kink(x: Lanes, h: Lanes, state: State, rates: State, new: State) -> Lanes:
    """How far into a step the flow at `x` changes sides, from a parabola through its drift angle. Or 1."""
    before, after = state[9] - x * state[2] * state[10], new[9] - x * new[2] * new[10]
    slope = h * (rates[9] - x * (rates[2] * state[10] + state[2] * rates[10]))
    root = math.sqrt(slope * slope - 4 * before * (after - before - slope))
    s = 2 * before / (where(before > 0, root, -root) - slope)
    return where((before * after < 0) & (s > NEGLIGIBLE), s, 1.0)


@compiled
def _beyond(leg: Any, target: Lanes, state: State) -> Lanes:
    """How far the heading or the yaw rate is past the end of a leg."""
    return leg.sense * (where(leg.ends_on == HEADING, state[5], state[2]) - target)


@compiled
def _next_step(c: Any, leg: Any, longest: Lanes, helm: Pair, rudders: Pair) -> tuple[Lanes, Pair, Pair, Pair]:
    """Its length, the helm after it, and the rudders at its middle and its end. `rudders` go with `helm`."""
    h, order = min(c.step * leg.stride, longest), (leg.starboard, leg.port)
    if not some((abs(order[0] - helm[0]) > 0) | (abs(order[1] - helm[1]) > 0)):
        return h, helm, rudders, rudders
    for gap in (abs(order[0] - helm[0]), abs(order[1] - helm[1])):
        h = where(gap > 0, min(h, gap / c.rudder_rate), h)
    after = _moved(helm, order, h * c.rudder_rate + 1e-14)
    return h, after, _rudders(c, _moved(helm, order, h * c.rudder_rate / 2)), _rudders(c, after)


@compiled
def _fate(c: Any, state: State) -> Lanes:
    bounded = abs(state[0]) + abs(state[1]) + abs(state[2]) * c.length < FASTEST * (c.u0 + abs(c.v0))
    return where(bounded, where(state[0] <= 0, STOPPED, FINISHED), DIVERGED)


@compiled
def _note(point: Any, lane: int, t: Lanes, state: State, helm: Pair) -> None:
    point.time, point.u, point.v, point.r = t[lane], state[0][lane], state[1][lane], state[2][lane]
    point.x, point.y, point.heading = state[3][lane], state[4][lane], state[5][lane]
    point.distance, point.helm = state[8][lane], (helm[0][lane] + helm[1][lane]) / 2


@compiled
def _log(tracks: Any, outcomes: Any, which: Mask, t: Lanes, state: State, helm: Pair) -> None:
    """Add a point to each track that has room."""
    if tracks.size:
        for lane in range(len(tracks)):
            if holds(which, lane) and outcomes[lane].rows < tracks.shape[1]:
                _note(tracks[lane, outcomes[lane].rows], lane, t, state, helm)
                outcomes[lane].rows += 1


@compiled
def _sail(
    c: Any,
    leg: Any,
    target: Lanes,
    fate: Lanes,
    t: Lanes,
    state: State,
    helm: Pair,
    tracks: Any,
    outcomes: Any,
) -> tuple[Lanes, Lanes, State, Pair]:
    """Bring the runs that have not failed to the end of a leg."""
    timed, short = leg.ends_on == TIME, _beyond(leg, target, state)
    last = t + where(timed, min(target, c.patience), c.patience)
    at_last = where(timed & (target <= c.patience), FINISHED, TIMED_OUT)
    sailing = (fate == FINISHED) & (timed | ~(short >= 0))
    rudders = _rudders(c, helm)
    k1, cut = _rates(c, state, rudders), every(math.inf)
    for _ in range(MOST_STEPS):
        fate, sailing = where(sailing & (t >= last), at_last, fate), sailing & ~(t >= last)
        if not some(sailing):
            break
        _log(tracks, outcomes, sailing & (cut == math.inf), t, state, helm)
        h, after, middle, end = _next_step(c, leg, min(last - t, cut), helm, rudders)
        k = slope = k1
        for along, weight in ((0.5, 2.0), (0.5, 2.0), (1.0, 1.0)):
            k = _rates(c, _plus(state, along * h, k), middle if along < 1 else end)
            slope = _plus(slope, every(weight), k)  # in the end, six times the mean
        new = _plus(state, h / 6, slope)
        fate = where(sailing, _fate(c, new), fate)
        sailing = sailing & (fate == FINISHED)

        # C_2 and γ_R switch with the side of the flow, so a step across is taken again, up to the kink.
        s = min(_to_kink(c.x_P, h, state, k1, new), _to_kink(c.x_R, h, state, k1, new))
        again = (s < 1) & (cut == math.inf) & (c.twin == 0)
        moved, cut = sailing & ~again, where(again, s * h, math.inf)

        k5, beyond = _rates(c, new, end), _beyond(leg, target, new)
        arrived = moved & ~timed & (beyond >= 0)
        if some(arrived):
            zero = every(0.0)
            s = _crossing(arrived, short, beyond, h * _beyond(leg, zero, k1), h * _beyond(leg, zero, k5))
            there = _plus(state, h / 6 * s * s * (3 - 2 * s), slope)
            there = _plus(_plus(there, h * s * square(1 - s), k1), h * s * s * (s - 1), k5)
            h, new, sailing = where(arrived, s * h, h), where(arrived, there, new), sailing & ~arrived
            after = where(arrived, _moved(helm, (leg.starboard, leg.port), h * c.rudder_rate), after)
        t, short = where(moved, (t + h, beyond), (t, short))
        state, k1 = where(moved, new, state), where(moved, k5, k1)
        helm, rudders = where(moved, after, helm), where(moved, end, rudders)
    return where(sailing, TIMED_OUT, fate), t, state, helm


@compiled
def _sail_abreast(ships: Any, plans: Any, ends: Any, outcomes: Any, tracks: Any) -> None:
    c, zero = abreast(ships), every(0.0)
    cos, sin, beta = math.cos(c.psi0), math.sin(c.psi0), math.atan(-c.v0 / c.u0)
    per_U = 1 / math.sqrt(c.u0 * c.u0 + c.v0 * c.v0)
    state = (c.u0, c.v0, c.r0, zero, zero, c.psi0, cos, sin, zero, beta, per_U)
    fate, t, helm, course = c.fate, zero, (c.helm0, c.helm0), zero
    for number in range(plans.shape[1]):
        leg, started = abreast(plans[:, number]), fate == FINISHED
        target = leg.target + where(leg.ends_on == HEADING, course, 0.0)
        fate, t, state, helm = _sail(c, leg, target, fate, t, state, helm, tracks, outcomes)
        for lane in range(len(ships)):
            outcomes[lane].fate = int(fate[lane])
            if holds(started, lane):
                outcomes[lane].leg = number
            if fate[lane] == FINISHED:
                _note(ends[lane, number], lane, t, state, helm)
        if number == 0:
            course = state[5] - c.psi0
    _log(tracks, outcomes, c.fate == FINISHED, t, state, helm)


@compiled
def _from_execute(points: Any, time: float, distance: float, x: float, y: float, course: float) -> None:
    """Count time and place from the first execute, and headings from the approach course."""
    cos, sin = math.cos(course), math.sin(course)
    for point in points:
        dx, dy = point.x - x, point.y - y
        point.x, point.y, point.heading = dx * cos + dy * sin, dy * cos - dx * sin, point.heading - course
        point.time, point.distance = point.time - time, point.distance - distance


def _entry(sources: str) -> Callable[..., None]:
    def sail_all(ships: Any, plans: Any, ends: Any, outcomes: Any, tracks: Any) -> None:
        """Sail each ship through its legs, and note where each leg ends. The first leg is the approach."""
        _ = sources  # numba's cache watches this file only, but its key includes a closure's values
        for start in range(0, len(ships), WIDTH):
            few = slice(start, start + WIDTH)
            _sail_abreast(ships[few], plans[few], ends[few], outcomes[few], tracks[few])
        for run in range(len(ships)):
            first = ends[run, 0]
            execute = first.time, first.distance, first.x, first.y, first.heading - ships[run].psi0
            _from_execute(tracks[run, : outcomes[run].rows], *execute)
            _from_execute(ends[run], *execute)

    try:
        return njit(cache=True, **OPTIONS)(sail_all)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written to
        return njit(**OPTIONS)(sail_all)


def _digest() -> str:
    text = b"".join(Path(str(module.__file__)).read_bytes() for module in (forces, lanes, legs))
    return hashlib.sha256(text).hexdigest()


sail_all = _entry(_digest())
