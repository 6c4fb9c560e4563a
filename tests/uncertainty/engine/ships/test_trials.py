import json
import os
import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

from ittc_qs.errors import InputError
from tests.support.server import ROOT
from tests.support.ships import Oracle
from uncertainty.engine.ships import trials
from uncertainty.engine.ships.trials import Trial
from uncertainty.methods.simulation.vessel import shipped_vessel

KVLCC2, GUNNERUS = shipped_vessel("kvlcc2-l7"), shipped_vessel("gunnerus")
RELEASE = {"initial_drift": 2, "initial_yaw_rate": -0.2, "initial_heading": 1.5, "helm_offset": 0.4}
BASIN = RELEASE | {"initial_speed": 1.1, "wind_speed": 2, "wind_direction": 70, "mass": 3300, "x_G": 0.2}
BASIN |= {"current_speed": 0.03, "current_direction": 200, "approach_time": 4, "initial_helm": -1}
SEA = RELEASE | {"wind_speed": 9, "wind_direction": 230, "current_speed": 0.3, "current_direction": 40}
SEA |= {"initial_helm": 1, "helm_error_1_port": -2, "helm_offset_starboard": 1, "propeller_error_port": 0.1}
SWITCHES = {"heading_error_2": 2, "heading_error_3": -1, "helm_error_2": 1, "helm_error_3": -3}


def one(trial, factors=None):
    runs = trial.run(factors)
    assert not runs.failures
    return {name: values[0] for name, values in runs.indices.items()}


def assert_agrees_with_solve_ivp(trial, factors):
    ours = one(trial, factors)
    for name, expected in Oracle(trial, factors).indices().items():
        tolerance = {"abs": 0.01} if name.startswith("overshoot") else {"rel": 1e-4}
        assert ours[name] == pytest.approx(expected, **tolerance), name


@pytest.mark.parametrize(
    ("trial", "factors"),
    [
        (Trial(KVLCC2, "turning", 35), {}),
        (Trial(KVLCC2, "turning", -35, extended=True), BASIN),
        (Trial(KVLCC2, "turning", 5), {"wake_decay": 4, "propeller_rate": 12}),
        (Trial(KVLCC2, "zigzag", 10), {}),
        (Trial(KVLCC2, "zigzag", -20), BASIN | SWITCHES),
        (Trial(GUNNERUS, "turning", 20, extended=True), SEA | {"x_G": -1}),
        (Trial(GUNNERUS, "turning", -35), {"stall_angle": 20}),
        (Trial(GUNNERUS, "zigzag", 10), {}),
        (Trial(GUNNERUS, "zigzag", -20), SEA | SWITCHES | {"helm_error_2_starboard": 2}),
    ],
)
def test_the_integrator_agrees_with_solve_ivp_at_its_usual_step(trial, factors):
    assert_agrees_with_solve_ivp(trial, factors)


@pytest.mark.parametrize("drift", [-0.9, -0.3, -0.05, 0.05, 0.3, 0.9])
@pytest.mark.parametrize("side", [-1, 1])
def test_flow_that_changes_sides_at_the_stern_needs_no_finer_step(side, drift):
    trial, factors = Trial(KVLCC2, "zigzag", side * 10), {"initial_drift": drift}
    exact = Oracle(trial, factors).indices()["initial_turning_time"]
    assert one(trial, factors)["initial_turning_time"] == pytest.approx(exact, rel=2e-5)
    assert trial.settled(factors) == trial


def test_a_switch_within_the_first_few_steps_gets_a_finer_step():
    trial, factors = Trial(KVLCC2, "zigzag", 35, 1), {"switch_angle": 1.2, "rudder_angle": 34}
    assert_agrees_with_solve_ivp(trial.settled(factors), factors)


def test_a_stiff_vessel_gets_a_finer_step_and_is_not_taken_to_diverge():
    trial, stiff = Trial(KVLCC2, "zigzag", 35, 5), {"N_r": -0.9}
    assert trial.run(stiff).unstable.all()
    assert_agrees_with_solve_ivp(trial.settled(stiff), stiff)


def test_kvlcc2_matches_the_simulations_of_yasukawa_and_yoshimura():
    turn = one(Trial(KVLCC2, "turning", 35))
    assert (turn["advance"] / 7, turn["tactical_diameter"] / 7) == pytest.approx((3.31, 3.36), rel=0.04)
    for angle, overshoots in {10: (5.2, 15.8), -10: (7.6, 10.2)}.items():
        zigzag = one(Trial(KVLCC2, "zigzag", angle))
        assert (zigzag["overshoot_1"], zigzag["overshoot_2"]) == pytest.approx(overshoots, abs=1)


@pytest.mark.parametrize(("angle", "overshoot"), [(20, 10.9), (-20, 14.5)])
def test_kvlcc2_matches_their_first_overshoots_of_the_20_degree_zigzags(angle, overshoot):
    assert one(Trial(KVLCC2, "zigzag", angle))["overshoot_1"] == pytest.approx(overshoot, abs=1)


def test_the_shipped_kvlcc2_has_the_published_coefficients(shared):
    published = json.loads((shared / "data/vessel_models/kvlcc2_mmg.json").read_text())
    ours = {name.replace("_", ""): value for name, value in KVLCC2.values.items()}
    theirs = {
        name.replace("_", "")
        .replace("betaP", "")
        .replace("betaR", "")
        .replace("positive", "plus")
        .replace("negative", "minus"): value
        for section in ("hull", "propeller", "rudder")
        for name, value in published[section].items()
    }
    assert {name: ours[name] for name in theirs} == theirs | {"R0": 0.0174}


@pytest.mark.parametrize("trial", [Trial(KVLCC2, "turning", -35), Trial(GUNNERUS, "turning", 20)])
def test_a_known_current_is_recovered_and_corrected_for(trial):
    trial, speed = replace(trial, extended=True), 0.05 * trial.vessel.values["speed"]
    # Still air would hold back a ship with windage, so there the air moves with the water.
    air = {} if trial.vessel.still_air_in_hull else {"wind_speed": speed, "wind_direction": 300}
    calm, found = one(trial), one(trial, {"current_speed": speed, "current_direction": 120, **air})
    current = (found["current_along"], found["current_across"])
    assert current == pytest.approx((-speed / 2, speed * 3**0.5 / 2), abs=0.005 * speed)
    for name in ("advance", "tactical_diameter"):
        assert found[name] != pytest.approx(calm[name], rel=0.03)
        assert found[f"{name}_corrected"] == pytest.approx(calm[name], rel=0.002)


def test_the_steady_turn_and_the_period_can_be_read_off_the_track():
    turn = Trial(KVLCC2, "turning", 35, extended=True, step=0.02)
    track, found = turn.tracks()[0], one(turn)
    assert np.ptp(track.y[track.heading > 540]) == pytest.approx(found["steady_diameter"], rel=1e-3)
    assert 100 * (1 - track.speed[-1] / 1.179) == pytest.approx(found["speed_loss"], abs=0.05)
    zigzag = Trial(KVLCC2, "zigzag", 20, extended=True, step=0.02)
    track, found = zigzag.tracks()[0], one(zigzag)
    rising = track.time[1:][(track.heading[:-1] < 20 - 1e-6) & (track.heading[1:] >= 20 - 1e-6)]
    assert np.diff(rising) == pytest.approx([found["period"]])
    assert track.time[track.heading.argmax()] - rising[0] == pytest.approx(found["time_to_check_yaw"])


def test_the_approach_is_at_self_propulsion_and_a_twin_screw_ship_is_symmetric():
    for vessel in (KVLCC2, GUNNERUS):
        slow, trial = {"speed": 0.7 * vessel.values["speed"]}, Trial(vessel, "turning", 20)
        waited, at_once = (one(trial, slow | {"approach_time": time}) for time in (200, 0))
        assert waited == pytest.approx(at_once, rel=1e-9)
    assert one(Trial(GUNNERUS, "zigzag", 10)) == pytest.approx(one(Trial(GUNNERUS, "zigzag", -10)))


def test_a_sweep_has_no_saw_teeth():
    sweep = Trial(KVLCC2, "zigzag", 10).run({"heading_error_2": np.linspace(-2, 2, 401)})
    slopes = np.diff(sweep.indices["overshoot_1"]) / 0.01
    assert np.abs(np.diff(slopes)).max() < 0.002 * slopes.mean()


def test_every_factor_on_offer_changes_something():
    for vessel in (KVLCC2, GUNNERUS):
        trial = Trial(vessel, "zigzag", 20, extended=True)
        base = {"wind_speed": 3, "wind_direction": 110, "approach_time": 2, "current_speed": 0.1}
        base |= (
            {"stall_angle": 15, "wind_speed": 14, "propeller_error_port": 0.1} if vessel is GUNNERUS else {}
        )
        nominal, before, idle = trial.nominal(base), trial.tracks(base)[0], set()
        for name in trial.factors:
            after = trial.tracks(base | {name: nominal[name] * 1.01 + 0.0007})[0]
            idle |= {name} if np.array_equal(after.x, before.x) else set()
        assert idle == set()


def test_runs_do_not_depend_on_their_neighbours_or_on_the_chunks(monkeypatch):
    trial, masses = Trial(KVLCC2, "turning", 35), np.linspace(3000, 3500, 7)
    together = trial.run({"mass": masses}).indices["advance"]
    monkeypatch.setattr(trials, "CHUNK", 3)
    assert trial.run({"mass": masses}).indices["advance"].tolist() == together.tolist()
    assert one(trial, {"mass": masses[4]})["advance"] == pytest.approx(together[4], rel=1e-12)


@pytest.mark.parametrize(
    ("trial", "factors", "words"),
    [
        (Trial(KVLCC2, "turning", 35), {"N_r": 5, "N_rrr": 1}, "diverged before 90° of turn to starboard"),
        (Trial(GUNNERUS, "turning", 20), {"wind_speed": 90}, "spun out or was stopped"),
        (Trial(GUNNERUS, "turning", -1), {"helm_offset": 1}, "never reached 90° of turn to port"),
        (Trial(KVLCC2, "zigzag", 1, 30), {"helm_offset": 1}, "never reached the peak of the first overshoot"),
        (Trial(KVLCC2, "turning", 35), {"approach_time": 1e12}, "never reached the first execute"),
        (Trial(KVLCC2, "turning", 35), {"mass": -1}, "impossible"),
        (Trial(KVLCC2, "turning", 35), {"initial_heading": np.nan}, "impossible"),
        (Trial(GUNNERUS, "turning", 35), {"X_u": 0.1}, "No propeller rate"),
    ],
)
def test_a_failed_run_names_its_cause_and_spoils_no_other(trial, factors, words):
    sound = trial.nominal({"rudder_angle": np.sign(trial.rudder_angle) * 20})
    runs = trial.run(
        {
            name: [sound[name], value]
            for name, value in ({"rudder_angle": trial.rudder_angle} | factors).items()
        }
    )
    assert runs.causes[0] == 0 and words in trial.explain(runs.causes[1])
    last = runs.indices["overshoot_2" if trial.kind == "zigzag" else "tactical_diameter"]
    assert np.isfinite(last).tolist() == [True, False]


def test_what_the_model_has_no_physics_for_is_told_from_a_misspelling():
    trial = Trial(KVLCC2, "turning", 35)
    assert "no roll" in trial.why_not("GM") and "one rudder" in trial.why_not("helm_offset_port")
    assert "zig-zag" in trial.why_not("heading_error_2")
    assert trial.why_not("draught") is None and "one hull" in Trial(GUNNERUS, "turning", 35).why_not(
        "draught"
    )
    with pytest.raises(InputError, match="Did you mean “initial_speed”"):
        trial.run({"intial_speed": 1})


def test_numba_is_imported_late_and_needs_no_folder_to_write_to():
    # Root can write anywhere, so numba is instead left with no way to find a folder for its cache.
    script = """if True:
        import sys
        from uncertainty.methods.registry import validate
        analysis = {"method": "simulation", "vessel": "kvlcc2-l7", "kind": "turning", "rudder_angle": 35}
        validate(analysis)
        assert "numba" not in sys.modules
        from uncertainty import analyse
        print(analyse(analysis).quantities["advance"].value / 7)
        from uncertainty.engine.ships.integrator import sail_all
        assert sail_all.stats.cache_path is None
    """
    environment = os.environ | {"NUMBA_CACHE_LOCATOR_CLASSES": "IPythonCacheLocator"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, cwd=ROOT)
    assert float(printed) == pytest.approx(3.31, rel=0.04)


@pytest.mark.parametrize("vessel", [KVLCC2, GUNNERUS], ids=["kvlcc2", "gunnerus"])
@pytest.mark.parametrize("kind", ["turning", "zigzag"])
def test_a_run_does_not_depend_on_those_that_sail_beside_it(vessel, kind):
    trial, chance, count = Trial(vessel, kind, 20, extended=True), np.random.default_rng(3), 21
    factors = {
        "mass": vessel.values["mass"] * chance.choice([1, 1.2, 0.8, -1], count),
        "rudder_angle": chance.choice([20, 10, 35, 0], count),
        "wind_speed": chance.choice([0, 1.5], count),
        "approach_time": chance.choice([0, 3], count),
        "initial_drift": chance.normal(0, 3, count),
    }
    together, tracks = trial.run(factors), trial.tracks(factors)
    assert 0 < together.failures.total() < count
    for n in range(count):
        own = {name: values[n] for name, values in factors.items()}
        alone = trial.run(own)
        assert alone.causes[0] == together.causes[n]
        for name, values in alone.indices.items():
            assert values[0] == pytest.approx(together.indices[name][n], rel=1e-9, abs=1e-9, nan_ok=True)
        assert trial.tracks(own)[0].time == pytest.approx(tracks[n].time)
