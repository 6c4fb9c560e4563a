"""Blocks shared between a run and its helpers, with the test deciding when each helper acts."""

import time
import uuid

import numpy as np
import pytest
from django.db import OperationalError

from ittc_qs.jobs import helping, sharing
from ittc_qs.jobs.models import Batch, Share
from ittc_qs.jobs.running import Run, Stop, runner
from ittc_qs.jobs.sweep import sweep
from ittc_qs.version import VERSION
from tests.support.analyses import SUM
from uncertainty.analyses.models import Analysis
from uncertainty.analyses.services import submit_analysis

COUNT = 12


def computing(log):
    def some(numbers):
        for number in numbers:
            log.append(number)
            time.sleep(0.004)
            yield {"number": np.array([number]), "y": np.array([0.1 * number, np.nan])}

    return some


def numbers(blocks):
    return [int(block["number"][0]) for block in blocks]


@pytest.fixture
def run(engineer, monkeypatch, settings):
    """A claimed run whose batches are one block each."""
    settings.JOB_THREADS = 1
    monkeypatch.setattr(sharing, "BATCH_SECONDS", 0.001)
    monkeypatch.setattr(sharing, "invite", lambda claim: True)
    run = Run(Analysis, submit_analysis(SUM, user=engineer).pk)
    Analysis.objects.update(claim=run.claim, status="running")
    return run


def test_a_helpers_blocks_are_read_in_order_and_not_computed_again(run):
    own, others = [], []
    blocks = sharing.spread(run, computing(own), COUNT)
    read = [next(blocks), next(blocks)]
    assert sharing.assist(Share.objects.get(), computing(others), COUNT, lambda: len(others) < 5) == 5
    assert numbers([*read, *blocks]) == list(range(COUNT)) == sorted(own + others)
    assert not Share.objects.exists() and not Batch.objects.exists()


@pytest.mark.parametrize("lost", [1, COUNT])
def test_batches_that_a_killed_helper_took_are_computed_by_the_run(run, lost):
    own = []
    blocks = sharing.spread(run, computing(own), COUNT)
    read = [next(blocks), next(blocks)]
    for _ in range(lost):
        sharing.take(run.claim)
    assert numbers([*read, *blocks]) == list(range(COUNT)) == sorted(own)


def test_helpers_stay_within_reach_of_the_reader_and_stop_when_the_run_ends(run, monkeypatch, settings):
    monkeypatch.setattr(sharing, "MOST_AHEAD", 4)
    settings.JOB_SILENCE_SECONDS = 0.6
    blocks = sharing.spread(run, computing([]), COUNT)
    next(blocks), next(blocks)
    share = Share.objects.get()
    assert sharing.assist(share, computing([]), COUNT, lambda: True) == 3
    run.stopped = True
    with pytest.raises(Stop):
        list(blocks)
    assert not Batch.objects.exists()
    assert sharing.assist(share, computing([]), COUNT, lambda: True) == 0


def test_the_run_goes_on_alone_while_the_database_is_away(run, monkeypatch):
    def away(*args, **options):
        raise OperationalError("The connection is closed.")

    blocks = sharing.spread(run, computing([]), COUNT)
    read = [next(blocks) for _ in range(3)]
    monkeypatch.setattr(sharing, "take", away)
    assert numbers([*read, *blocks]) == list(range(COUNT))


def test_a_short_job_is_not_shared(run, monkeypatch):
    monkeypatch.setattr(sharing, "BATCH_SECONDS", 10)
    assert not any(Share.objects.exists() for _ in sharing.spread(run, computing([]), COUNT))


def test_blocks_travel_as_plain_arrays():
    odd = {"é\n": np.arange(6.0).reshape(2, 3).T, "one": np.array(np.nan), "none": np.zeros(0, np.uint8)}
    sent = [*computing([])(range(3)), {}, odd]
    came = sharing.unpacked(sharing.packed(sent))
    np.testing.assert_equal(came, sent)
    assert [(a.shape, a.dtype) for a in came[-1].values()] == [(a.shape, a.dtype) for a in odd.values()]
    with pytest.raises(ValueError, match="plain arrays"):
        sharing.packed([{"y": np.array([object()])}])


@pytest.mark.parametrize("hindrance", ["", "busy", "release", "fault"])
def test_who_answers_an_invitation(run, monkeypatch, hindrance):
    version = "0.0" if hindrance == "release" else VERSION
    Share.objects.create(
        claim=run.claim, model="analyses.Analysis", job=run.pk, version=version, first=2, count=COUNT, size=4
    )
    count, passed = COUNT + (hindrance == "fault"), []
    monkeypatch.setattr(Analysis, "work", lambda self, progress: list(self.spread(computing([]), count)))
    monkeypatch.setattr(helping, "invite", lambda claim, hops="afresh": passed.append(hops))
    if hindrance == "busy":
        monkeypatch.setattr(runner, "_runs", {Run(Analysis, 0, long=True, claimed=True)})
    for hops in (3, 0):
        helping.answer(str(run.claim), hops)
    assert passed == ([2] if hindrance in ("busy", "release") else ["afresh"])
    assert Batch.objects.count() == (0 if hindrance else 3)
    assert Analysis.objects.get().status == "running"


def test_the_sweep_clears_up_after_a_killed_run(run):
    for claim in (run.claim, uuid.uuid4()):
        share = Share.objects.create(claim=claim, first=0, count=1, size=1)
        Batch.objects.create(share=share, number=0, content=b"")
    sweep()
    assert [batch.share_id for batch in Batch.objects.all()] == [run.claim]
