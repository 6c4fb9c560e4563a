"""Runge–Kutta integration of a run, leg by leg, for either force model.

A step ends where a rudder stops moving or the MMG forces have a kink, and the end of a leg is found inside
its step by cubic Hermite interpolation. So a result is a smooth function of every factor, with no saw teeth.
"""

import hashlib
import math
from collections.abc import Callable
from pathlib import Path
from typing import Any

from numba import njit

from uncertainty.engine.ships import forces, legs
from uncertainty.engine.ships.forces import OPTIONS, air, compiled, mmg, twin_screw
from uncertainty.engine.ships.legs import DIVERGED, FINISHED, HEADING, STOPPED, TIME, TIMED_OUT

# u, v, r, x, y, ψ, cos ψ, sin ψ, the distance through the water, the drift angle β, and 1/U.
# It is far quicker to integrate cos ψ, sin ψ, β and 1/U than to wait for them to be computed at each stage.
State = tuple[float, float, float, float, float, float, float, float, float, float, float]
Pair = tuple[float, float]

MOST_STEPS = 200_000  # in a leg: compiled code cannot be interrupted, so no value may keep it going
NEGLIGIBLE = 0.01  # of a step: a kink so near its start does no harm
FASTEST = 20.0  # times the speed at release: beyond this a run has diverged


@compiled
def _rates(c: Any, state: State, rudders: Pair) -> State:
    u, v, r, _, _, _, cos, sin, _, beta, per_U = state
    if c.twin:
        X, Y, N = twin_screw(c, u, v, r, rudders[0], rudders[1])
    else:
        X, Y, N = mmg(c, u, v, r, beta, per_U, rudders[0], rudders[1])
    dx, dy = u * cos - v * sin + c.current_x, u * sin + v * cos + c.current_y
    if c.windy:
        east, north = c.wind_y - dy, c.wind_x - dx
        X_W, Y_W, N_W = air(c, north * cos + east * sin, east * cos - north * sin)
        X, Y, N = X + X_W, Y + Y_W, N + N_W
        if c.still_air:
            X_W, Y_W, N_W = air(c, -dx * cos - dy * sin, dx * sin - dy * cos)
            X, Y, N = X - X_W, Y - Y_W, N - N_W
    dv, dr = c.inverse_vv * Y + c.inverse_vr * N, c.inverse_rv * Y + c.inverse_rr * N
    du, U = c.surge_inverse * X, (u * u + v * v) * per_U
    d_beta, d_per_U = (v * du - u * dv) * per_U**2, -(u * du + v * dv) * per_U**3
    return du, dv, dr, dx, dy, r, -r * sin, r * cos, U, d_beta, d_per_U


@compiled
def _plus(a: State, h: float, b: State) -> State:
    return (
        a[0] + h * b[0], a[1] + h * b[1], a[2] + h * b[2], a[3] + h * b[3], a[4] + h * b[4],
        a[5] + h * b[5], a[6] + h * b[6], a[7] + h * b[7], a[8] + h * b[8], a[9] + h * b[9],
        a[10] + h * b[10],
    )  # fmt: skip


@compiled
def _moved(helm: Pair, order: Pair, reach: float) -> Pair:
    """The two helms after moving up to `reach` towards their orders."""
    return (
        min(max(order[0], helm[0] - reach), helm[0] + reach),
        min(max(order[1], helm[1] - reach), helm[1] + reach),
    )


@compiled
def _rudders(c: Any, helm: Pair) -> Pair:
    """What the force model takes: both angles, or the sine and cosine of the one."""
    starboard = helm[0] + c.offset_starboard
    if c.twin:
        return starboard, helm[1] + c.offset_port
    return math.sin(starboard), math.cos(starboard)


@compiled
def _crossing(before: float, after: float, slope_before: float, slope_after: float) -> float:
    """Where from 0 to 1 the Hermite cubic rises through zero: Newton's method, kept inside its bracket."""
    square = 3 * (after - before) - 2 * slope_before - slope_after
    cube = 2 * (before - after) + slope_before + slope_after
    low, high, s = 0.0, 1.0, before / (before - after)
    for _ in range(50):
        value = before + s * (slope_before + s * (square + s * cube))
        low, high = (s, high) if value < 0 else (low, s)
        change = value / (slope_before + s * (2 * square + 3 * s * cube))
        if abs(change) < 1e-7:
            return s - change
        s = s - change if low < s - change < high else (low + high) / 2
    return s


@compiled
def _to_kink(x: float, h: float, state: State, rates: State, new: State) -> float:
    """How far into a step the flow at `x` changes sides, from a parabola through its drift angle. Or 1."""
    before, after = state[9] - x * state[2] * state[10], new[9] - x * new[2] * new[10]
    if before * after >= 0:
        return 1.0
    slope = h * (rates[9] - x * (rates[2] * state[10] + state[2] * rates[10]))
    root = math.sqrt(slope * slope - 4 * before * (after - before - slope))
    s = 2 * before / (math.copysign(root, before) - slope)
    return s if s > NEGLIGIBLE else 1.0


@compiled
def _note(point: Any, t: float, state: State, helm: Pair) -> None:
    point.time, point.u, point.v, point.r = t, state[0], state[1], state[2]
    point.x, point.y, point.heading, point.distance = state[3], state[4], state[5], state[8]
    point.helm = (helm[0] + helm[1]) / 2


@compiled
def _sail(
    c: Any, leg: Any, target: float, t: float, state: State, helm: Pair, track: Any, rows: int
) -> tuple[int, float, State, Pair, int]:
    """Go on until the leg's end. Steps are noted in `track` while it has room."""
    order, timed, on_heading = (leg.starboard, leg.port), leg.ends_on == TIME, leg.ends_on == HEADING
    last = t + (min(target, c.patience) if timed else c.patience)
    short = leg.sense * ((state[5] if on_heading else state[2]) - target)
    if not timed and short >= 0:
        return FINISHED, t, state, helm, rows
    middle = end = _rudders(c, helm)
    k1, cut = _rates(c, state, end), math.inf
    for _ in range(MOST_STEPS):
        if t >= last:
            break
        if rows < len(track) and cut == math.inf:
            _note(track[rows], t, state, helm)
            rows += 1
        h, after = min(c.step * leg.stride, last - t, cut), helm
        if helm[0] != order[0] or helm[1] != order[1]:
            for gap in (abs(order[0] - helm[0]), abs(order[1] - helm[1])):
                if gap > 0:
                    h = min(h, gap / c.rudder_rate)
            after = _moved(helm, order, h * c.rudder_rate + 1e-14)
            middle, end = _rudders(c, _moved(helm, order, h * c.rudder_rate / 2)), _rudders(c, after)
        else:
            middle = end
        k2 = _rates(c, _plus(state, h / 2, k1), middle)
        k3 = _rates(c, _plus(state, h / 2, k2), middle)
        k4 = _rates(c, _plus(state, h, k3), end)
        slope = _plus(_plus(k1, 2.0, _plus(k2, 1.0, k3)), 1.0, k4)  # six times the mean
        new = _plus(state, h / 6, slope)
        if not abs(new[0]) + abs(new[1]) + abs(new[2]) * c.length < FASTEST * (c.u0 + abs(c.v0)):
            return DIVERGED, t, state, helm, rows
        if new[0] <= 0:
            return STOPPED, t, state, helm, rows
        if cut == math.inf and not c.twin:  # C_2 and γ_R switch with the side, so take such a step again
            s = min(_to_kink(c.x_P, h, state, k1, new), _to_kink(c.x_R, h, state, k1, new))
            if s < 1:
                cut = s * h
                continue
        k5, cut = _rates(c, new, end), math.inf
        beyond = leg.sense * ((new[5] if on_heading else new[2]) - target)
        if not timed and beyond >= 0:
            before, later = (k1[5], k5[5]) if on_heading else (k1[2], k5[2])
            s = _crossing(short, beyond, leg.sense * h * before, leg.sense * h * later)
            state = _plus(state, h / 6 * s * s * (3 - 2 * s), slope)
            state = _plus(_plus(state, h * s * (1 - s) ** 2, k1), h * s * s * (s - 1), k5)
            return FINISHED, t + s * h, state, _moved(helm, order, s * h * c.rudder_rate), rows
        t, state, helm, k1, short = t + h, new, after, k5, beyond
    return (FINISHED if timed and last <= t and target <= c.patience else TIMED_OUT), t, state, helm, rows


def _entry(sources: str) -> Callable[..., None]:
    def sail_all(ships: Any, plans: Any, ends: Any, outcomes: Any, tracks: Any) -> None:
        """Sail each ship through its legs, and note where each leg ends. The first leg is the approach."""
        _ = sources  # numba's cache watches this file only, but its key includes a closure's values
        for run in range(len(ships)):
            c, outcome, track = ships[run], outcomes[run], tracks[run]
            if outcome.fate != FINISHED:
                continue
            cos, sin, beta = math.cos(c.psi0), math.sin(c.psi0), math.atan(-c.v0 / c.u0)
            state = (c.u0, c.v0, c.r0, 0.0, 0.0, c.psi0, cos, sin, 0.0, beta, 1 / math.hypot(c.u0, c.v0))
            t, helm, course = 0.0, (c.helm0, c.helm0), 0.0
            for number in range(plans.shape[1]):
                leg = plans[run, number]
                target = leg.target + (course if leg.ends_on == HEADING else 0.0)
                outcome.leg = number
                outcome.fate, t, state, helm, outcome.rows = _sail(
                    c, leg, target, t, state, helm, track, outcome.rows
                )
                if outcome.fate != FINISHED:
                    break
                _note(ends[run, number], t, state, helm)
                if number == 0:
                    course = state[5] - c.psi0
            if outcome.rows < len(track):
                _note(track[outcome.rows], t, state, helm)
                outcome.rows += 1

    try:
        return njit(cache=True, **OPTIONS)(sail_all)
    except RuntimeError:  # neither the package's folder nor the user's cache can be written to
        return njit(**OPTIONS)(sail_all)


def _digest() -> str:
    text = b"".join(Path(str(module.__file__)).read_bytes() for module in (forces, legs))
    return hashlib.sha256(text).hexdigest()


sail_all = _entry(_digest())
