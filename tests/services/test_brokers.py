"""A site with separate workers, whose broker and database the tests start, empty and kill."""

import re
import socket
from contextlib import ExitStack

import pytest
import requests
from celery import Celery
from kombu import Exchange, Queue

from tests.support.analyses import SUM
from tests.support.faults import LONG, Gate
from tests.support.server import Site, eventually
from tests.support.services import PostgreSQL, RabbitMQ, Redis
from tests.support.workers import HURRIED, Analyses, sampled, start_worker

QUEUE = "ittc-qs"


class Installation:
    def __init__(self, stack, site, broker, database):
        self.stack, self.site, self.broker, self.database = stack, site, broker, database
        self.api = Analyses(site)
        self.logs = {}

    def workers(self, count):
        """Exactly so many are running afterwards."""
        living = [worker for worker in self.logs if worker.poll() is None]
        for worker in living[count:]:
            worker.terminate()
            assert worker.wait(60) == 0
        started = dict(start_worker(self.site, self.stack) for _ in range(count - len(living)))
        self.logs |= started
        return [*living[:count], *started]

    def log(self, worker):
        return self.logs[worker].read_text(encoding="utf-8")

    def hold(self, gate, analysis):
        job = self.api.submit(analysis)
        eventually(lambda: gate.arrivals)
        return job


SET_UPS = ["Redis and PostgreSQL", "RabbitMQ and SQLite"]


@pytest.fixture(scope="module", params=SET_UPS)
def large(request, template, tmp_path_factory):
    home = tmp_path_factory.mktemp("large") / "home"
    with ExitStack() as stack:
        broker = stack.enter_context(Redis() if "Redis" in request.param else RabbitMQ())
        site, database = Site(home, CELERY_BROKER_URL=broker.url, **HURRIED).copy(template), None
        if "PostgreSQL" in request.param:
            database = stack.enter_context(PostgreSQL())
            site.environment["DATABASE_URL"], site.tokens = database.url, {}
        yield Installation(stack, stack.enter_context(site).start(), broker, database)


def test_an_emptied_broker_loses_nothing(large):
    large.workers(0)
    job = large.api.submit(sampled("Emptied"))
    with large.broker.connect() as connection:
        assert connection.default_channel.queue_purge(QUEUE) >= 1
    assert large.api.get(job)["status"] == "queued"  # the server runs nothing itself
    large.workers(1)
    assert large.api.check_undisturbed(job, sampled("Emptied")) == 1


def test_a_broker_that_stops_and_starts_again_loses_nothing(large):
    (worker,) = large.workers(1)
    with Gate(large.site.home, "Throughout") as outer:
        throughout = large.hold(outer, sampled("Throughout"))
        with Gate(large.site.home, "Before") as gate:
            before = large.hold(gate, sampled("Before"))
            large.broker.crash()
            meanwhile = large.api.submit(sampled("Meanwhile"))
        assert large.api.check_undisturbed(before, sampled("Before")) == 1
        assert large.api.get(meanwhile)["status"] == "queued"
        large.broker.start()
        assert large.api.check_undisturbed(meanwhile, sampled("Meanwhile")) == 1
    assert large.api.check_undisturbed(throughout, sampled("Throughout")) == 1
    large.api.wait(large.api.submit(SUM), status="done")
    assert worker.poll() is None
    assert "reducing the prefetch count" not in large.log(worker)  # restoring it can leave a worker deaf


def outlast_the_timeout(broker):
    """Leave a message of our own unacknowledged, until the broker's timeout has really taken it back."""
    with broker.connect(visibility_timeout=1) as connection:
        channel = connection.channel()
        queue = Queue("control", Exchange("control"), "control", channel=channel)
        queue.declare()
        connection.Producer().publish("overdue", exchange="control", routing_key="control")
        eventually(queue.get)
        if isinstance(broker, Redis):  # where any client sends back every queue's overdue messages
            eventually(lambda: channel.qos.restore_visible(interval=1) or queue.get(no_ack=True))
        else:
            with pytest.raises(connection.channel_errors, match=r"acknowledgement .* timed out"):
                connection.drain_events(timeout=120)


def test_a_long_job_outlasts_the_brokers_timeout_and_lets_short_ones_pass(large):
    (worker,) = large.workers(1)
    api = large.api
    with Gate(large.site.home, LONG) as gate:
        job = large.hold(gate, sampled(LONG))
        earlier = large.log(worker)
        waiting = [api.submit(sampled(LONG)) for _ in range(3)]  # enough to take every thread, if they could
        shorts = [api.submit(SUM) for _ in range(3)]
        assert [api.wait(short, status="done")["attempts"] for short in shorts] == [1, 1, 1]
        outlast_the_timeout(large.broker)
        api.wait(api.submit(SUM), status="done")  # it was queued behind anything that came back
        received = r"run_job\[(\S+)\] received"
        later = re.findall(received, large.log(worker).removeprefix(earlier))
        assert later and not set(later) & set(re.findall(received, earlier))
        assert gate.arrivals == 1
    assert [api.check_undisturbed(each, sampled(LONG)) for each in (job, *waiting)] == [1, 1, 1, 1]


@pytest.mark.parametrize("large", SET_UPS[:1], indirect=True)
def test_work_outlives_a_crash_of_the_database(large):
    (worker,) = large.workers(1)
    with Gate(large.site.home, "Crash") as gate:
        job = large.hold(gate, sampled("Crash"))
        large.database.crash()
        assert requests.get(f"{large.site.url}/healthz").status_code == 503
        for path in ("/api/v1/analyses/", "/"):
            answer = requests.get(large.site.url + path, headers=large.api.headers)
            assert answer.status_code == 503 and "cannot reach its database" in answer.text
    eventually(lambda: "did not take an outcome" in large.log(worker))
    large.database.start()
    assert large.api.check_undisturbed(job, sampled("Crash")) == 1
    large.api.wait(large.api.submit(SUM), status="done")


def test_a_task_delivered_again_runs_once(large):
    workers = large.workers(2)

    def deliver_again(job):
        with Celery(broker=large.broker.url, set_as_current=False, fixups=[]) as app:
            tasks = [
                app.send_task("ittc_qs.run_job", ["analyses.Analysis", job], queue=QUEUE) for _ in "1234"
            ]
        eventually(lambda: all(f"{t.id}] succeeded" in "".join(map(large.log, workers)) for t in tasks))

    with Gate(large.site.home, "Twice") as gate:
        deliver_again(job := large.hold(gate, sampled("Twice")))
        assert gate.arrivals == 1
    done = large.api.wait(job, status="done", attempts=1)
    deliver_again(job)
    assert large.api.get(job) == done


def test_a_study_is_spread_over_workers_and_outlives_a_killed_helper(large):
    study = {"method": "simulation", "title": "Study", "vessel": "kvlcc2-l7", "kind": "zigzag"}
    study |= {"rudder_angle": 10, "factors": {"mass": {"u": 30}}}
    study |= {"monte_carlo": {"trials": 200_000, "seed": 1, "sobol": True}}
    workers = large.workers(2)
    with Gate(large.site.home, "sharing"):
        job = large.api.submit(study)
        (helper,) = eventually(lambda: [each for each in workers if "Helping with" in large.log(each)])
        helper.kill()
        helper.wait()
    assert large.api.check_undisturbed(job, study) == 1


def test_a_stopped_worker_hands_its_job_on_and_a_killed_one_loses_it_for_a_try(large):
    large.workers(1)
    with Gate(large.site.home, "Killed") as gate:
        job = large.hold(gate, sampled("Killed"))
        large.workers(0)
        large.api.wait(job, status="queued", attempts=0)
        (worker,) = large.workers(1)
        eventually(lambda: gate.arrivals == 2)
        worker.kill()
        worker.wait()
    assert large.api.get(job)["result"] is None
    # As if it had run on another machine, so that only its silence tells of its death.
    for presence in large.site.home.glob("tmp/workers/*+*") if large.database else ():
        presence.unlink()
    large.workers(1)
    assert large.api.check_undisturbed(job, sampled("Killed")) == 2


@pytest.mark.parametrize("scheme", ["redis", "amqp"])
def test_a_job_is_accepted_while_the_broker_is_silent(scheme, template, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as broker:
        url = f"{scheme}://127.0.0.1:{broker.getsockname()[1]}/"
        with Site(tmp_path / "home", CELERY_BROKER_URL=url).copy(template) as site:
            api = Analyses(site.start())
            assert api.get(api.submit(SUM))["status"] == "queued"
            assert "The broker did not take" in site.output


@pytest.mark.parametrize(
    ("url", "words"),
    [("", "Set CELERY_BROKER_URL"), ("rabit://127.0.0.1/", "CELERY_BROKER_URL cannot be used")],
)
def test_a_worker_without_a_usable_broker_says_so(tmp_path, url, words):
    result = Site(tmp_path / "home", CELERY_BROKER_URL=url).run("worker")
    assert result.returncode == 2 and words in result.stderr
