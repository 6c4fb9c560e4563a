"""Sweeps of the simulator, in the units and at the scale of the test."""

from dataclasses import replace

import numpy as np

from ittc_qs.errors import InputError
from uncertainty.engine.distributions import Array
from uncertainty.engine.manoeuvres.magnification import Sweep, fit_sweep
from uncertainty.engine.manoeuvres.turning import DISTANCES
from uncertainty.engine.ships.trials import Trial
from uncertainty.engine.ships.vessel import Vessel
from uncertainty.engine.units import convert
from uncertainty.methods.free_running.keys import FreeRunningKeys
from uncertainty.methods.free_running.runs import Test
from uncertainty.methods.manoeuvre.indices import described

POINTS = 9
RESOLUTION = 1e-4  # of an index; the integrator is held to this
MOST_CHANGE = 0.02  # of a slope, when the time step is halved
# Froude's law: the power of the scale by which a quantity in each unit grows.
FROUDE = {"m": 1, "m^2": 2, "kg": 3, "s": 0.5, "m/s": 0.5, "deg/s": -0.5, "rps": -0.5}


class Simulator:
    """The test's manoeuvre to one side."""

    def __init__(self, vessel: Vessel, test: Test, keys: FreeRunningKeys, side: str) -> None:
        if test.rudder_angle is None:
            raise InputError("A simulated sweep needs the rudder angle.", field=("rudder_angle",))
        sign = {"starboard": 1, "port": -1}.get(side) or np.sign(test.rudder_angle)
        self._corrected = keys.correct_current and test.kind == "turning"
        extended = any(
            self._name(index).endswith(("corrected", "period", "steady_diameter", "loss"))
            for index in test.indices
        )
        trial = Trial(vessel, test.kind, sign * abs(test.rudder_angle), test.switch_angle, extended=extended)
        self.trial, self.indices = trial.settled(), test.indices
        self.trial = replace(self.trial, step=self.trial.step / 2)
        length = keys.ship_length()
        self.scale = length.value / vessel.length if length else 1.0
        runs = self.trial.run()
        if runs.failures:
            raise InputError(self.trial.explain(next(iter(runs.failures))), field=("vessel",))
        self.results = {index: float(self._index(runs.indices, index)[0]) for index in self.indices}

    def _name(self, index: str) -> str:
        name = index.removesuffix("_L")
        return f"{name}_corrected" if self._corrected and name in DISTANCES else name

    def _index(self, results: dict[str, Array], index: str) -> Array:
        values = results[self._name(index)]
        if index.endswith("_L"):
            return values / self.trial.vessel.length
        return values * self.scale ** FROUDE.get(described(index).unit, 0)

    def why_not(self, factor: str) -> str | None:
        if factor == "initial_helm" and not self.trial.vessel.values["approach_time"]:
            return (
                "The vessel has no approach time in which the helm could act, so it would show a false zero."
            )
        return self.trial.why_not(factor)

    def unit_of(self, factor: str) -> str:
        return self.trial.factors[factor].unit

    def _per_unit(self, factor: str, unit: str) -> float:
        """What one `unit` of the test comes to in the simulator."""
        own = self.unit_of(factor)
        return float(convert(1.0, unit or own, own, difference=True)) / self.scale ** FROUDE.get(own, 0)

    def nominal(self, factor: str, unit: str) -> float:
        return self.trial.nominal()[factor] / self._per_unit(factor, unit)

    def usual_range(self, factor: str, unit: str) -> float:
        """For a source with no stated size: a small departure in the ship's own measure."""
        values = self.trial.nominal()
        size = {"deg": 0.5, "deg/s": 0.3 * values["speed"] / values["length"]}.get(self.unit_of(factor))
        return (size or 0.02 * abs(values[factor]) or 0.01) / self._per_unit(factor, unit)

    def sweep(self, factor: str, unit: str, half_range: float) -> dict[str, Sweep]:
        """Each index against the factor. An InputError says why the sweep cannot be made."""
        nominal, per_unit = self.nominal(factor, unit), self._per_unit(factor, unit)
        one_sided = self.trial.factors[factor].sign == "not negative" and nominal < half_range
        x = np.linspace(0 if one_sided else nominal - half_range, nominal + half_range, POINTS)
        given = {factor: x * per_unit}
        coarse, fine = self.trial.run(given), replace(self.trial, step=self.trial.step / 2).run(given)
        if failures := fine.failures or coarse.failures:
            raise InputError(
                f"{failures.total()} of the {POINTS} runs of its sweep failed, so try a narrower one. "
                + self.trial.explain(failures.most_common(1)[0][0])
            )
        sweeps = {}
        for index in self.indices:
            resolution = RESOLUTION * abs(self.results[index])
            first, sweep = (
                fit_sweep(x, self._index(r.indices, index), nominal, resolution) for r in (coarse, fine)
            )
            moved = abs(first.slope - sweep.slope) > MOST_CHANGE * abs(sweep.slope) + resolution / half_range
            sweeps[index] = replace(sweep, stepped=sweep.stepped or moved)
        return sweeps
