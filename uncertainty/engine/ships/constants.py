"""A run's values turned into the constants that the force models use, in SI units and radians."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from uncertainty.engine.ships.vessel import Vessel

# Each is one number for all runs, or an array with one for each.
Values = Mapping[str, Any]

_NAMES = """
    fate twin step patience length u0 v0 r0 psi0 helm0 rudder_rate offset_starboard offset_port
    current_x current_y surge_inverse inverse_vv inverse_vr inverse_rv inverse_rr
    X_u X_uu X_uuu X_uuuu X_uuuuu X_vv X_vr X_rr X_vvvv
    Y_ur Y_v Y_r Y_vv Y_rr Y_vr Y_rv Y_vvv Y_vvr Y_vrr Y_rrr
    N_ur N_uv N_v N_r N_vv N_rr N_vr N_rv N_vvv N_vvr N_vrr N_rrr
    nD_starboard nD_port k_0 k_1 k_2 thrust x_P y_P inflow w_P0 C_1 C_2_plus C_2_minus wake_decay
    eta kappa epsilon x_R gamma_plus gamma_minus rudder_X rudder_Y rudder_N CL_1 CL_3 CD_0 CD_2 stall
    windy still_air wind_x wind_y air_head air_stern air_side cross_head cross_stern x_L air_lever
"""
SHIP = np.dtype([(name, np.float64) for name in _NAMES.split()])


def _inertia(p: Values, surge: Any, sway: Any, sway_yaw: Any, yaw_sway: Any, yaw: Any) -> dict[str, Any]:
    """The inverse of the mass matrix, from the added masses. It is NaN unless the matrix is positive."""
    moment = p["mass"] * p["x_G"]
    vv, vr, rv = p["mass"] + sway, moment + sway_yaw, moment + yaw_sway
    rr = p["mass"] * (p["yaw_gyradius"] ** 2 + p["x_G"] ** 2) + yaw
    determinant = vv * rr - vr * rv
    determinant = np.where((determinant > 0) & (vv > 0) & (p["mass"] + surge > 0), determinant, np.nan)
    return {
        "surge_inverse": 1 / (p["mass"] + surge),
        "inverse_vv": rr / determinant,
        "inverse_vr": -vr / determinant,
        "inverse_rv": -rv / determinant,
        "inverse_rr": vv / determinant,
    }


def _scaled(p: Values, names: str, force: Any, speed: Any = 1.0) -> dict[str, Any]:
    """Prime derivatives with their dimensions back: each r and each moment brings a length."""
    return {
        name: p[name] * force * p["length"] ** (name.count("r") + (name[0] == "N")) / speed ** (len(name) - 2)
        for name in names.split()
    }


def _shared(p: Values, rudder: Any) -> dict[str, Any]:
    return {name: p[name] for name in ("length", "k_0", "k_1", "k_2", "w_P0", "epsilon")} | {
        "thrust": (1 - p["t_P"]) * p["water_density"] * p["D_P"] ** 2,
        "inflow": 1 - p["w_P0"],
        "rudder_X": rudder * (1 - p["t_R"]),
        "rudder_Y": rudder * (1 + p["a_H"]),
        "rudder_N": rudder * (p["x_R"] + p["a_H"] * p["x_H"]) * p["length"],
    }


def _mmg(p: Values) -> dict[str, Any]:
    length, mass = p["length"], p["mass"]
    force = p["water_density"] * length * p["draught"] / 2
    m_x, m_y = p["m_x"] * force * length, p["m_y"] * force * length
    c = _scaled(p, "X_vv X_vr X_rr X_vvvv Y_v Y_r Y_vvv Y_vvr Y_vrr Y_rrr", force)
    c |= _scaled(p, "N_v N_r N_vvv N_vvr N_vrr N_rrr", force)
    c |= _inertia(p, m_x, m_y, 0, 0, p["J_z"] * force * length**3)
    c |= _shared(p, p["water_density"] * p["A_R"] * p["f_alpha"] / 2)
    c |= {name: p[name] for name in ("C_1", "C_2_plus", "C_2_minus", "wake_decay", "kappa")}
    return c | {
        "X_uu": -p["R_0"] * force,
        # The centripetal terms of the equations of motion join the hull's.
        "X_vr": c["X_vr"] + mass + m_y,
        "X_rr": c["X_rr"] + mass * p["x_G"],
        "Y_ur": -(mass + m_x),
        "N_ur": -mass * p["x_G"],
        "x_P": p["x_P"] * length,
        "x_R": p["l_R"] * length,
        "eta": p["D_P"] / p["H_R"],
        "gamma_plus": p["gamma_R_plus"],
        "gamma_minus": p["gamma_R_minus"],
    }


def _twin_screw(p: Values) -> dict[str, Any]:
    length, mass, speed = p["length"], p["mass"], p["reference_speed"]
    volume = p["water_density"] * length**3 / 2
    X_udot, Y_vdot, N_rdot = p["X_udot"] * volume, p["Y_vdot"] * volume, p["N_rdot"] * volume * length**2
    Y_rdot, N_vdot = p["Y_rdot"] * volume * length, p["N_vdot"] * volume * length
    names = "X_u X_uu X_uuu X_uuuu X_uuuuu Y_v Y_r Y_vv Y_rr Y_vr Y_rv N_v N_r N_vv N_rr N_vr N_rv"
    gap = (p["x_P"] - p["x_R"]) * length
    c = _scaled(p, names, volume / length * speed**2, speed)
    c |= _inertia(p, -X_udot, -Y_vdot, -Y_rdot, -N_vdot, -N_rdot)
    c |= _shared(p, p["water_density"] * p["A_R"] / 2)
    c |= {name: p[name] for name in ("y_P", "CL_1", "CL_3", "CD_0", "CD_2")}
    return c | {
        "twin": 1.0,
        "X_vr": mass - Y_vdot,
        "X_rr": mass * p["x_G"] - Y_rdot,
        "Y_ur": X_udot - mass,
        "N_ur": Y_rdot - mass * p["x_G"],
        "N_uv": Y_vdot - X_udot,
        "kappa": 0.5 + 0.5 * gap / (gap + 0.15 * p["D_P"]),
        "x_R": p["x_R"] * length,
        "gamma_plus": p["gamma_R"],
        "stall": np.radians(p["stall_angle"]),
    }


def _air(vessel: Vessel, p: Values) -> dict[str, Any]:
    if not vessel.has_windage:
        return {}
    half, direction = p["air_density"] / 2, np.radians(p["wind_direction"])
    head, stern, side = p["CD_head"] * p["A_F"], p["CD_stern"] * p["A_F"], p["CD_t"] * p["A_L"]
    return {
        "windy": np.not_equal(p["wind_speed"], 0) | (not vessel.still_air_in_hull),
        "still_air": vessel.still_air_in_hull,
        "wind_x": -p["wind_speed"] * np.cos(direction),
        "wind_y": -p["wind_speed"] * np.sin(direction),
        "air_head": half * head,
        "air_stern": half * stern,
        "air_side": half * side,
        "cross_head": 2 * p["cross_force"] * (1 - head / side),
        "cross_stern": 2 * p["cross_force"] * (1 - stern / side),
        "x_L": p["x_L"],
        "air_lever": 0.18 * p["length_overall"],
    }


def ship_constants(vessel: Vessel, p: Values) -> dict[str, Any]:
    """The fields of `SHIP` that describe the vessel and the wind."""
    return (_mmg(p) if vessel.model == "mmg" else _twin_screw(p)) | _air(vessel, p)


def self_propulsion(vessel: Vessel, p: Values, c: Values) -> Any:
    """The propeller rate that holds the approach speed on a straight course in calm air and water."""
    u = p["speed"]
    u_P = c["inflow"] * u
    resistance = -sum(c.get("X_" + "u" * power, 0) * u**power for power in range(1, 6))
    if vessel.has_windage and not vessel.still_air_in_hull:
        resistance = resistance + c["air_head"] * u**2
    load = resistance / c["thrust"]  # K_T (nD)²
    if vessel.model == "twin-screw":
        # The rudders' drag grows with the slipstream. It is a small part, so this settles fast.
        for _ in range(12):
            u_R = c["epsilon"] * u_P + c["kappa"] * (np.sqrt(u_P**2 + 8 / np.pi * load) - u_P)
            load = (resistance / 2 + c["rudder_X"] * c["CD_0"] * u_R**2) / c["thrust"]
    b = c["k_1"] * u_P
    nD = (np.sqrt(b**2 - 4 * c["k_0"] * (c["k_2"] * u_P**2 - load)) - b) / (2 * c["k_0"])
    return np.where((nD > 0) & (load > 0), nD / p["D_P"], np.nan)
