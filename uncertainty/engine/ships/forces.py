"""The forces on a ship, as compiled code. `c` holds the fields of `constants.SHIP`, for a run in each lane.

The origin is at midship, x forward and y to starboard. u and v are velocities through the water, and positive
helm turns the ship to starboard. The centripetal terms of the equations of motion are among the hull's.
"""

import math
from typing import Any

from numba import njit

from uncertainty.engine.ships.lanes import Lanes, where

Forces = tuple[Lanes, Lanes, Lanes]  # X, Y, N

# Sums may be reordered and fused, but NaN keeps its meaning: it is how a run is seen to diverge.
OPTIONS: dict[str, Any] = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"arcp", "contract", "nsz", "reassoc"},
}
# These are called only from compiled code, and without wrappers for Python they compile sooner.
_INNER: dict[str, Any] = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "forceinline": True}
compiled: Any = njit(**OPTIONS, **_INNER)


@compiled
def square(x: Lanes) -> Lanes:
    return x * x


@compiled
def _propeller(c: Any, nD: Lanes, u_P: Lanes) -> tuple[Lanes, Lanes]:
    """K_T (nD)², and the speed that the slipstream gains far behind the disc."""
    load = c.k_0 * nD * nD + (c.k_1 * nD + c.k_2 * u_P) * u_P
    return load, math.sqrt(max(u_P * u_P + 8 / math.pi * load, 0.0)) - u_P


@compiled
def mmg(
    c: Any, u: Lanes, v: Lanes, r: Lanes, beta: Lanes, per_U: Lanes, sin_helm: Lanes, cos_helm: Lanes
) -> Forces:
    """The MMG standard model: Yasukawa and Yoshimura (2015), section 2. `beta` is atan(−v/u), `per_U` 1/U."""
    uu, vv, rr = u * u, v * v, r * r
    U = (uu + vv) * per_U
    X = c.X_uu * (uu + vv) + c.X_vv * vv + c.X_vr * v * r + c.X_rr * rr + c.X_vvvv * square(vv * per_U)
    Y = (c.Y_v * v + c.Y_r * r) * U + c.Y_ur * u * r
    Y += ((c.Y_vvv * v + c.Y_vvr * r) * vv + (c.Y_vrr * v + c.Y_rrr * r) * rr) * per_U
    N = (c.N_v * v + c.N_r * r) * U + c.N_ur * u * r
    N += ((c.N_vvv * v + c.N_vvr * r) * vv + (c.N_vrr * v + c.N_rrr * r) * rr) * per_U

    beta_P = beta - c.x_P * r * per_U
    standard, C_2 = c.wake_decay == 0, where(beta_P > 0, c.C_2_plus, c.C_2_minus)
    decay = math.exp(-where(standard, c.C_1 * abs(beta_P), c.wake_decay * beta_P * beta_P))
    u_P = u * where(standard, c.inflow * (C_2 - (C_2 - 1) * decay), 1 - c.w_P0 * decay)
    load, gain = _propeller(c, c.nD_starboard, u_P)

    u_R2 = square(c.epsilon) * (c.eta * square(u_P + c.kappa * gain) + (1 - c.eta) * u_P * u_P)
    across = U * beta - c.x_R * r
    v_R = across * where(across > 0, c.gamma_plus, c.gamma_minus)
    # U_R² sin(δ − atan(v_R/u_R)), with the sine of the difference written out.
    normal = math.sqrt(u_R2 + v_R * v_R) * (math.sqrt(u_R2) * sin_helm - v_R * cos_helm)
    return (
        X + c.thrust * load - c.rudder_X * sin_helm * normal,
        Y - c.rudder_Y * cos_helm * normal,
        N - c.rudder_N * cos_helm * normal,
    )


@compiled
def _shaft(c: Any, nD: Lanes, u_P: Lanes, v_R: Lanes, helm: Lanes) -> tuple[Lanes, Lanes, Lanes]:
    """One propeller's thrust, and its rudder's forces along and across the ship over ½ρA_R."""
    load, gain = _propeller(c, nD, u_P)
    u_R = c.epsilon * u_P + c.kappa * gain
    alpha = -helm - math.atan(v_R / u_R)  # the paper's δ is positive to port
    lifting = min(max(alpha, -c.stall), c.stall)
    lift = (c.CL_1 + c.CL_3 * lifting * lifting) * lifting
    drag = c.CD_0 + c.CD_2 * alpha * alpha
    U_R = math.sqrt(u_R * u_R + v_R * v_R)
    return c.thrust * load, -U_R * (lift * v_R + drag * u_R), U_R * (lift * u_R - drag * v_R)


@compiled
def twin_screw(c: Any, u: Lanes, v: Lanes, r: Lanes, starboard: Lanes, port: Lanes) -> Forces:
    """Two propellers and two rudders: Gavrilin and Steen (2017), appendix A."""
    X = u * (c.X_u + u * (c.X_uu + u * (c.X_uuu + u * (c.X_uuuu + u * c.X_uuuuu))))
    X += (c.X_vr * v + c.X_rr * r) * r
    Y = v * (c.Y_v + c.Y_vv * abs(v) + c.Y_vr * abs(r))
    Y += r * (c.Y_r + c.Y_rr * abs(r) + c.Y_rv * abs(v) + c.Y_ur * u)
    N = v * (c.N_v + c.N_vv * abs(v) + c.N_vr * abs(r) + c.N_uv * u)
    N += r * (c.N_r + c.N_rr * abs(r) + c.N_rv * abs(v) + c.N_ur * u)
    u_P, v_R = c.inflow * u, c.gamma_plus * (v + r * c.x_R)
    T_1, X_1, Y_1 = _shaft(c, c.nD_starboard, u_P, v_R, starboard)
    T_2, X_2, Y_2 = _shaft(c, c.nD_port, u_P, v_R, port)
    return (
        X + T_1 + T_2 + c.rudder_X * (X_1 + X_2),
        Y + c.rudder_Y * (Y_1 + Y_2),
        N + c.rudder_N * (Y_1 + Y_2) - c.y_P * (T_1 - T_2),
    )


@compiled
def air(c: Any, u_A: Lanes, v_A: Lanes) -> Forces:
    """The load of air that passes the ship at (u_A, v_A): Blendermann (1994)."""
    U_A2 = max(u_A * u_A + v_A * v_A, 1e-100)
    drag, cross = where(u_A < 0, (c.air_head, c.cross_head), (c.air_stern, c.cross_stern))
    scale = math.sqrt(U_A2) / (1 - cross * square(u_A * v_A / U_A2))
    Y = c.air_side * v_A * scale
    abaft_the_beam = math.atan(u_A / (abs(v_A) + 1e-100))
    return drag * u_A * scale, Y, Y * (c.x_L - c.air_lever * abaft_the_beam)
