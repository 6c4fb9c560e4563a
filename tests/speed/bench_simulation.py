"""Turning circles and zig-zags against shipmmg; threads and workers against one; memory."""

import os
import tempfile
import time
import tracemalloc
import uuid
from contextlib import ExitStack
from datetime import datetime
from functools import partial
from pathlib import Path

from kombu import Connection, Exchange, Queue

from tests.speed.measure import best_times, show
from tests.speed.ship_peer import peer_run
from tests.support.server import Site
from tests.support.ships import Oracle
from tests.support.workers import Analyses, start_worker
from uncertainty import analyse
from uncertainty.engine.ships.trials import Trial
from uncertainty.methods.simulation.vessel import shipped_vessel

KVLCC2 = shipped_vessel("kvlcc2-l7")
FACTORS = {"initial_speed": {"u": "1 %"}, "initial_drift": {"u": 0.3}, "helm_error_1": {"half_width": 0.5}}
TRIALS = 50_000


def study(trial, trials):
    keys = {"method": "simulation", "vessel": "kvlcc2-l7", "kind": trial.kind, "factors": FACTORS}
    keys |= {"rudder_angle": trial.rudder_angle, "monte_carlo": {"trials": trials, "seed": 1}}
    return keys | ({"correct_current": True} if trial.extended else {})


def against_shipmmg(label, trial, target):
    """Ours is the whole analysis, with its draws, statistics and charts. The peer's is the bare run."""
    ours, exact = trial.run().indices, Oracle(trial, {}).indices()
    if trial.kind == "zigzag":
        error, unit = max(abs(ours[name][0] - exact[name]) for name in ("overshoot_1", "overshoot_2")), "°"
    else:
        error, unit = max(100 * abs(ours[name][0] / exact[name] - 1) for name in exact), " %"
    assert error < 0.01
    peer = peer_run(trial)
    theirs, whole = best_times(
        lambda: [peer() for _ in range(10)], partial(analyse, study(trial, TRIALS)), clock=time.process_time
    )
    detail = f"{1e6 * whole / TRIALS:.1f} µs against {100 * theirs:.1f} ms; {error:.4f}{unit} from solve_ivp"
    show(f"{label}: against shipmmg", theirs / 10 / (whole / TRIALS), at_least=target, detail=detail)


def peak_mib(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def on_workers(analyses, url):
    """Each job's own running time with one `ittc-qs worker` and with two, each on one thread."""
    name = f"ittc-qs-speed-{uuid.uuid4().hex}"
    with ExitStack() as stack:
        connection = stack.enter_context(Connection(url, connect_timeout=5))
        queue = Queue(name, Exchange(name), name, channel=connection.default_channel)
        queue.declare()
        stack.callback(queue.delete)
        home = Path(stack.enter_context(tempfile.TemporaryDirectory()), "home")
        site = Site(home, CELERY_BROKER_URL=url, ITTC_QS_JOB_QUEUE=name, ITTC_QS_JOB_THREADS="1")
        api, times, results = Analyses(stack.enter_context(site).start()), [], {}

        def seconds(analysis):
            job = api.submit(analysis)
            while api.get(job)["status"] in ("queued", "running"):
                time.sleep(1)  # the site shares the cores
            done = api.wait(job, status="done")
            assert results.setdefault(id(analysis), done["result"]) == done["result"]
            started, finished = (datetime.fromisoformat(done[key]) for key in ("started_at", "finished_at"))
            return (finished - started).total_seconds()

        for _ in range(2):
            start_worker(site, stack)
            times.append([min(seconds(analysis) for _ in range(3)) for analysis in analyses])
        return times


def main():
    turn, zigzag = Trial(KVLCC2, "turning", 35), Trial(KVLCC2, "zigzag", 10)
    against_shipmmg("35° turns through 180°", turn, 250)
    against_shipmmg("35° turns through 900°, corrected", Trial(KVLCC2, "turning", 35, extended=True), 250)
    against_shipmmg("10°/10° zig-zags", zigzag, 1000)
    against_shipmmg("20°/20° zig-zags", Trial(KVLCC2, "zigzag", 20), 1000)

    for size, trials in {"2 × 10⁵": 200_000, "10⁶": 10**6}.items():
        one, two = best_times(*(partial(analyse, study(zigzag, trials), threads=n) for n in (1, 2)))
        detail = f"{two:.2f} s against {one:.2f} s"
        show(f"{size} zig-zags: two threads against one", one / two, at_least=1.7, detail=detail)

    few, many = (peak_mib(partial(analyse, study(turn, trials))) for trials in (10**4, 10**6))
    show("10⁴ turns: peak memory", few, unit="MiB")
    show("10⁶ turns: peak memory", many, unit="MiB", detail="with the tails that the intervals need")

    url = os.environ.get("ITTC_QS_TEST_REDIS_URL", "redis://127.0.0.1:6379/0")
    try:
        with Connection(url, connect_timeout=5) as connection:
            connection.ensure_connection(max_retries=0)
    except Exception as error:
        print(f"  Workers are not measured: no Redis here or in ITTC_QS_TEST_REDIS_URL ({error})")
        return
    sizes = {"10⁶": 10**6, "4 × 10⁶": 4 * 10**6}
    times = on_workers([study(zigzag, trials) for trials in sizes.values()], url)
    for size, one, two in zip(sizes, *times, strict=True):
        detail = f"{two:.1f} s against {one:.1f} s"
        show(f"{size} zig-zags: two workers against one", one / two, at_least=1.7, detail=detail)


if __name__ == "__main__":
    main()
