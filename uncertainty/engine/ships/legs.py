"""What passes to and from the integrator. A run is a list of legs, each with a helm order and an end."""

import numpy as np

TIME, HEADING, YAW_RATE = range(3)  # what ends a leg
FINISHED, TIMED_OUT, DIVERGED, STOPPED, IMPOSSIBLE, NO_PROPULSION = range(6)  # a run's fate

# A leg ends when the heading or yaw rate rises to the target, or falls to it if `sense` is −1.
# `stride` scales the time step.
LEG = np.dtype([(name, np.float64) for name in ("ends_on", "target", "sense", "starboard", "port", "stride")])
POINT = np.dtype(
    [(name, np.float64) for name in ("time", "x", "y", "heading", "u", "v", "r", "helm", "distance")]
)
OUTCOME = np.dtype([(name, np.int64) for name in ("fate", "leg", "rows")])
