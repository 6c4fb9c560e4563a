"""Turning circles and zig-zags, many at a time, and their indices."""

import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ittc_qs.errors import InputError, did_you_mean
from uncertainty.engine.distributions import Array
from uncertainty.engine.ships import legs
from uncertainty.engine.ships.constants import SHIP, Values, self_propulsion, ship_constants
from uncertainty.engine.ships.factors import Kind, factors_of, why_not
from uncertainty.engine.ships.manoeuvres import INDICES, PATIENCE, Leg, Turning, Zigzag
from uncertainty.engine.ships.vessel import Parameter, Vessel

STEP = 0.2  # L/U
FINEST_STEP = STEP / 64
LENGTH_TOLERANCE = 1e-4  # relative; also of times
ANGLE_TOLERANCE = 0.01  # degrees
CHUNK = 8192  # runs prepared at once, which bounds the memory
TRACK_ROWS = 4000

_FATES = {
    legs.DIVERGED: "The motion diverged {when}: its speed or yaw rate grew without limit",
    legs.STOPPED: "The ship spun out or was stopped {when}; the model holds only with headway",
    legs.IMPOSSIBLE: "A value was impossible, such as a mass, an inertia or a speed that is not positive",
    legs.NO_PROPULSION: "No propeller rate holds the approach speed. Check the resistance and the K_T curve",
}


@dataclass(frozen=True)
class Runs:
    indices: dict[str, Array]  # NaN where a run did not get that far
    causes: NDArray[np.int64]  # 0 for a run that finished; `Trial.explain` words the others

    @property
    def unstable(self) -> NDArray[np.bool_]:
        """Which runs diverged or spun out."""
        return np.isin(self.causes % 8, (legs.DIVERGED, legs.STOPPED))

    @property
    def failures(self) -> Counter[int]:
        return Counter(self.causes[self.causes > 0].tolist())


class Track(NamedTuple):
    """One run from its first execute, along and across the approach course. Angles are in degrees."""

    time: Array
    x: Array
    y: Array
    heading: Array
    rudder: Array
    speed: Array  # through the water
    yaw_rate: Array


@dataclass(frozen=True)
class Trial:
    """A vessel and a manoeuvre. Factors are in the units that `factors` states, angles in degrees."""

    vessel: Vessel
    kind: Kind
    rudder_angle: float  # positive to starboard
    switch_angle: float | None = None  # by default the size of the rudder angle
    # Go on through steady circles or a whole period, for the indices that need it.
    extended: bool = False
    steady_from: float = 360.0  # the change of heading from which a turn counts as steady
    step: float = STEP

    @cached_property
    def manoeuvre(self) -> Turning | Zigzag:
        if self.kind == "turning":
            return Turning(self.rudder_angle, self.extended, self.steady_from)
        return Zigzag(self.rudder_angle, abs(self.switch_angle or self.rudder_angle), self.extended)

    @cached_property
    def factors(self) -> dict[str, Parameter]:
        """What the model has physics for."""
        return factors_of(self.vessel, self.kind)

    def why_not(self, name: str) -> str | None:
        """Why a meaningful factor such as GM cannot be simulated. None if it can, or is no known name."""
        return why_not(self.vessel, self.kind, name)

    def check_factor(self, name: str) -> None:
        if reason := self.why_not(name):
            raise InputError(f"“{name}” cannot be simulated here. {reason}")
        if name not in self.factors:
            conditions = [known for known in self.factors if known not in self.vessel.values]
            advice = did_you_mean(name, self.factors) or (
                f" The factors are {', '.join(conditions)}, and any value of the vessel, such as mass."
            )
            raise InputError(f"There is no factor “{name}”.{advice}")

    def nominal(self, given: Mapping[str, float] | None = None) -> dict[str, float]:
        """The value of every factor in a run that states only those `given`."""
        with np.errstate(all="ignore"):
            return {name: float(value) for name, value in self._complete(given or {})[0].items()}

    def run(self, factors: Mapping[str, ArrayLike] | None = None) -> Runs:
        """One run for each element of the factors' arrays. Any other factor keeps its nominal value."""
        given, count = _broadcast(factors or {})
        parts = []
        for start in range(0, count, CHUNK):
            chunk = {name: row[start : start + CHUNK] if row.ndim else row for name, row in given.items()}
            ends, outcomes, _ = self._sail(chunk, min(CHUNK, count - start))
            with np.errstate(all="ignore"):
                parts.append((self.manoeuvre.indices(ends), _causes(outcomes)))
        return Runs(
            {name: np.concatenate([part[0][name] for part in parts]) for name in parts[0][0]},
            np.concatenate([part[1] for part in parts]),
        )

    def tracks(self, factors: Mapping[str, ArrayLike] | None = None) -> list[Track]:
        """The same runs at every time step, as far as each got. For a few runs only."""
        given, count = _broadcast(factors or {})
        _, outcomes, points = self._sail(given, count, round(TRACK_ROWS * max(STEP / self.step, 1)))
        found = []
        for track, rows in zip(points, outcomes["rows"], strict=True):
            kept = track[:rows][track["time"][:rows] >= 0]
            heading, helm, yaw_rate = (np.degrees(kept[name]) for name in ("heading", "helm", "r"))
            speed = np.hypot(kept["u"], kept["v"])
            found.append(Track(kept["time"], kept["x"], kept["y"], heading, helm, speed, yaw_rate))
        return found

    def explain(self, cause: int) -> str:
        """Why runs failed, as a sentence."""
        leg, fate = divmod(cause, 8)
        goal = self.manoeuvre.goals[leg]
        if fate == legs.TIMED_OUT:
            return (
                f"The ship never reached {goal}, though it was given the time to sail {PATIENCE:g} lengths."
            )
        return _FATES[fate].format(when=f"before {goal}") + "."

    def step_error(self, factors: Mapping[str, ArrayLike] | None = None) -> float:
        """The most that halving the step moves an index of these runs, as a multiple of the tolerance."""
        coarse, fine = self.run(factors), replace(self, step=self.step / 2).run(factors)
        if (coarse.unstable & ~fine.unstable).any():
            return math.inf
        worst = 0.0
        for name, values in fine.indices.items():
            if INDICES[name].checked:
                allowed = ANGLE_TOLERANCE if INDICES[name].unit == "deg" else LENGTH_TOLERANCE * abs(values)
                with np.errstate(all="ignore"):
                    errors = np.abs(coarse.indices[name] - values) / allowed
                worst = max(worst, float(errors[np.isfinite(errors)].max(initial=0)))
        return worst

    def settled(self, factors: Mapping[str, ArrayLike] | None = None) -> Self:
        """This trial, with its step shortened until these runs are well within 0.01 % and 0.01°."""
        trial = self
        # A stiff vessel can blow up at two steps alike, so divergence is believed only at the finest.
        while trial.step > FINEST_STEP and (
            trial.step_error(factors) > 0.5 or trial.run(factors).unstable.all()
        ):
            # A near miss needs a little less, and halving would double the cost of every run.
            trial = replace(trial, step=trial.step * (0.85 if trial.step > STEP / 2 else 0.5))
        return trial

    def _complete(self, given: Values) -> tuple[dict[str, Any], dict[str, Any]]:
        """Every factor, and the vessel's constants."""
        for name in given.keys() - self.factors.keys():
            self.check_factor(name)
        p: dict[str, Any] = {name: item.default for name, item in self.factors.items()}
        p |= {name: np.float64(value) for name, value in self.vessel.values.items()}
        p["rudder_angle"] = self.rudder_angle
        if self.kind == "zigzag":
            p["switch_angle"] = abs(self.switch_angle or self.rudder_angle)
        p |= {name: np.asarray(values, dtype=float)[()] for name, values in given.items()}
        c = ship_constants(self.vessel, p)
        if p["initial_speed"] is None:
            p["initial_speed"] = p["speed"]
        if p["propeller_rate"] is None:
            p["propeller_rate"] = self_propulsion(self.vessel, p, c)
        return p, c

    def _sail(self, given: Values, count: int, rows: int = 0) -> tuple[Any, Any, Any]:
        from uncertainty.engine.ships.integrator import sail_all

        with np.errstate(all="ignore"):
            p, c = self._complete(given)
            c |= _release(p, self.step)
            possible = np.isfinite(c["inverse_vv"]) & (c["u0"] > 0)
            for name, values in given.items():
                possible = possible & self.factors[name].allows(values)
            c["fate"] = np.where(
                possible, np.where(np.isnan(p["propeller_rate"]), legs.NO_PROPULSION, 0), legs.IMPOSSIBLE
            )
            ships, plans = _records(c, count), _plans(self.manoeuvre.legs(p), count)
            outcomes = np.zeros(count, legs.OUTCOME)
            ends = np.full((count, plans.shape[1] * legs.POINT.itemsize // 8), np.nan).view(legs.POINT)
            tracks = np.zeros((count, rows), legs.POINT)
            sail_all(ships, plans, ends, outcomes, tracks)
            # What a run passed on its way to diverging is not to be trusted either.
            ends[outcomes["fate"] == legs.DIVERGED] = np.nan
        return ends, outcomes, tracks


def _broadcast(factors: Mapping[str, ArrayLike]) -> tuple[dict[str, Array], int]:
    given = {name: np.asarray(values, dtype=float) for name, values in factors.items()}
    (count,) = np.broadcast_shapes((1,), *(values.shape for values in given.values()))
    return {name: values.reshape(()) if values.size == 1 else values for name, values in given.items()}, count


def _causes(outcomes: Any) -> NDArray[np.int64]:
    return np.where(outcomes["fate"] == legs.FINISHED, 0, 8 * outcomes["leg"] + outcomes["fate"])


def _release(p: Values, step: float) -> dict[str, Any]:
    drift, current = np.radians(p["initial_drift"]), np.radians(p["current_direction"])
    ship_time = p["length"] / p["speed"]
    constants = {
        "step": step * ship_time,
        "patience": PATIENCE * ship_time,
        "u0": p["initial_speed"] * np.cos(drift),
        "v0": -p["initial_speed"] * np.sin(drift),
        "r0": np.radians(p["initial_yaw_rate"]),
        "psi0": np.radians(p["initial_heading"]),
        "helm0": np.radians(p["initial_helm"]),
        "rudder_rate": np.radians(p["rudder_rate"]),
        "current_x": p["current_speed"] * np.cos(current),
        "current_y": p["current_speed"] * np.sin(current),
    }
    for side in ("starboard", "port"):
        constants[f"offset_{side}"] = np.radians(p["helm_offset"] + p.get(f"helm_offset_{side}", 0))
        constants[f"nD_{side}"] = (p["propeller_rate"] + p.get(f"propeller_error_{side}", 0)) * p["D_P"]
    return constants


def _records(constants: Values, count: int) -> Any:
    varying = {name: values for name, values in constants.items() if getattr(values, "ndim", 0)}
    table = np.empty((count, SHIP.itemsize // 8))
    table[:] = [0.0 if name in varying else constants.get(name, 0.0) for name in SHIP.names or ()]
    ships = table.view(SHIP)[:, 0]
    for name, values in varying.items():
        ships[name] = values
    return ships


def _plans(planned: list[Leg], count: int) -> Any:
    plans = np.empty((count, len(planned)), legs.LEG)
    for number, leg in enumerate(planned):
        for name, values in leg._asdict().items():
            plans[name][:, number] = values
    return plans
