"""A ship manoeuvring simulator in surge, sway and yaw. Start from `trials.Trial`.

Only `lanes`, `forces` and `integrator` import numba, and `trials` imports them at the first run.
"""
