"""A long job's blocks, shared out among workers.

The run that holds the job's claim reads every block in order, and alone writes progress and the outcome.
Helpers take batches of blocks and leave them in the database. Nothing depends on them: the run computes
whatever is not there in time, and a block is the same whoever computes it.
"""

import io
import json
import logging
import math
import time
from collections.abc import Callable, Generator
from contextlib import closing, suppress
from typing import TYPE_CHECKING, Any
from uuid import UUID

from django.conf import settings
from django.db import DatabaseError, InterfaceError, transaction

from ittc_qs.jobs.models import Batch, Block, Blocks, Share, job_models
from ittc_qs.version import VERSION

if TYPE_CHECKING:
    from ittc_qs.jobs.running import Run

logger = logging.getLogger(__name__)

BATCH_SECONDS = 0.4
FEWEST_BATCHES = 4  # less work than this is done before a helper could start
MOST_AHEAD = 64  # batches past the one being read, which bounds the memory and the table
PAUSE_SECONDS = 0.02
HOPS = 6  # how often an invitation is passed on by workers that are busy


def packed(blocks: list[Block]) -> bytes:
    """A line of JSON with each array's type and shape, then their bytes: nothing in it can be run."""
    if any(array.dtype.hasobject for block in blocks for array in block.values()):
        raise ValueError("A block can hold only plain arrays.")
    layout = [{name: (array.dtype.str, array.shape) for name, array in block.items()} for block in blocks]
    arrays = (array.tobytes() for block in blocks for array in block.values())
    return b"".join([json.dumps(layout).encode(), b"\n", *arrays])


def unpacked(content: bytes) -> list[Block]:
    import numpy as np

    source = io.BytesIO(content)

    def read(dtype: str, shape: list[int]) -> Any:
        size = np.dtype(dtype).itemsize * math.prod(shape)
        return np.frombuffer(source.read(size), dtype).reshape(shape).copy()

    layout = json.loads(source.readline())
    return [{name: read(*form) for name, form in block.items()} for block in layout]


def invite(claim: object, hops: int = HOPS) -> bool:
    """Ask one more worker to help. It asks the next."""
    from ittc_qs.jobs.tasks import help_with_job

    try:
        help_with_job.apply_async((str(claim), hops), expires=settings.JOB_SILENCE_SECONDS)
    except Exception as error:  # each transport has errors of its own
        logger.info("The broker did not take a call for help: %s", error)
        return False
    return True


@transaction.atomic
def take(claim: UUID, *, reading: int | None = None) -> int | None:
    """The next batch that nobody has, if there is one within reach. The run says which it is `reading`."""
    share = Share.objects.select_for_update().get(pk=claim)
    share.reading = share.reading if reading is None else reading
    free = share.taken < min(share.batches, share.reading + MOST_AHEAD)
    share.taken += free
    share.save(update_fields=["taken", "reading"])
    return share.taken - 1 if free else None


def spread(run: "Run", some: Callable[[range], Blocks], count: int) -> Blocks:
    """Every block in order. The first few are timed, to learn whether help is worth having."""
    done, seconds, threads = 0, 0.0, settings.JOB_THREADS
    while done < count and seconds < BATCH_SECONDS / 10:
        start = time.monotonic()
        first = list(some(range(done, min(count, 2 * done + threads))))
        done, seconds = done + len(first), seconds + time.monotonic() - start
        yield from first
    size = threads * math.ceil(done * BATCH_SECONDS / max(seconds, 1e-6) / threads)
    if count - done >= FEWEST_BATCHES * size:
        label = run.model._meta.label
        share = Share(run.claim, label, str(run.pk), VERSION, first=done, count=count, size=size)
        try:
            share.save(force_insert=True)
            with closing(_gather(run, share, some)) as batches:
                for batch in batches:
                    done += len(batch)
                    yield from batch
        except (DatabaseError, InterfaceError, Share.DoesNotExist) as error:
            logger.warning("%s %s goes on without help: %s", label, run.pk, error)
        finally:
            with suppress(DatabaseError, InterfaceError):  # or the sweep does it
                Share.objects.filter(pk=run.claim).delete()
    yield from some(range(done, count))


def _gather(run: "Run", share: Share, some: Callable[[range], Blocks]) -> Generator[list[Block], None, None]:
    ready: dict[int, list[Block]] = {}
    invite_at, longest = -math.inf, BATCH_SECONDS
    for number in range(share.batches):
        if time.monotonic() > invite_at:  # again and again, for a message may be lost or a worker started
            pause = settings.JOB_SILENCE_SECONDS / (12 if invite(share.pk) else 1)
            invite_at = time.monotonic() + pause
        needed_at = time.monotonic()
        while number not in ready:
            run.progress(*run.state)  # which raises if the job was cancelled
            now = time.monotonic()
            if arrived := dict(share.results.values_list("number", "content")):
                share.results.filter(number__in=arrived).delete()
                ready |= {key: unpacked(bytes(content)) for key, content in arrived.items() if key >= number}
                continue
            # With nothing else to do, wait for a batch only as long as it would take to compute.
            mine = number if now - needed_at > 4 * longest else take(share.pk, reading=number)
            if mine is None and now - needed_at < longest:
                time.sleep(PAUSE_SECONDS)
                continue
            mine = max(mine or 0, number)
            ready[mine] = list(some(share.blocks(mine)))
            longest = max(longest, time.monotonic() - now)
        yield ready.pop(number)


def assist(share: Share, some: Callable[[range], Blocks], count: int, wanted: Callable[[], bool]) -> int:
    """Compute batches for another worker's run while `wanted`, and return how many."""
    if count != share.count:
        raise RuntimeError(f"This worker cuts the job into {count} blocks, and its owner into {share.count}.")
    given, last = 0, time.monotonic()
    try:
        while wanted() and time.monotonic() - last < settings.JOB_SILENCE_SECONDS / 6:
            if (number := take(share.pk)) is None:
                if Share.objects.get(pk=share.pk).taken == share.batches:
                    break
                time.sleep(10 * PAUSE_SECONDS)
                continue
            content = packed(list(some(share.blocks(number))))
            with transaction.atomic():
                held = Share.objects.select_for_update().get(pk=share.pk)
                Batch.objects.create(share=held, number=number, content=content)
            if not given:
                logger.info("Helping with %s %s", share.model, share.job)
            given, last = given + 1, time.monotonic()
    except Share.DoesNotExist:  # the run has ended
        pass
    return given


def forget_lost_shares() -> None:
    """Those of runs that ended without clearing up."""
    claims = set(Share.objects.values_list("pk", flat=True))
    for model in job_models() if claims else ():
        claims -= set(model._base_manager.filter(claim__in=claims).values_list("claim", flat=True))
    if claims:
        Share.objects.filter(pk__in=claims).delete()
