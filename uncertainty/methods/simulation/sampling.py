"""The runs of a study, cut into blocks that any thread or worker can compute."""

from collections import Counter
from collections.abc import Generator, Mapping
from contextlib import closing
from dataclasses import dataclass, field
from functools import reduce
from itertools import islice
from operator import add

import numpy as np

from ittc_qs.limits import TRIALS
from uncertainty.engine.blocks import Progress
from uncertainty.engine.distributions import Array
from uncertainty.engine.monte_carlo import Propagation, Trials, propagate
from uncertainty.engine.sampling import Model
from uncertainty.engine.ships.manoeuvres import INDICES
from uncertainty.engine.sobol import Design, Indices, Sums, sobol_indices
from uncertainty.methods.context import Block, Blocks, Context
from uncertainty.methods.monte_carlo import sobol_factors
from uncertainty.methods.simulation.keys import StudyKeys
from uncertainty.methods.simulation.study import Study

# Both are part of what a seed gives.
BLOCK_TRIALS = 2048
BLOCK_ROWS = 512
TOGETHER = 4  # blocks of trials run at once, or threads would spend their time waiting for the interpreter


@dataclass
class Failures:
    counts: Counter[int] = field(default_factory=Counter)  # by cause
    first: dict[int, int] = field(default_factory=dict)  # the number of the first trial with each, from 0

    def add(self, causes: Array, start: int) -> None:
        for cause, where, count in zip(
            *np.unique(causes, return_index=True, return_counts=True), strict=True
        ):
            if cause:
                self.counts[int(cause)] += int(count)
                self.first.setdefault(int(cause), start + int(where))


@dataclass(frozen=True)
class Sampled:
    propagation: Propagation
    failures: Failures
    sobol: dict[str, Indices]


def model_of(study: Study) -> Model:
    return lambda draws: study.run(draws).indices


def trials_of(study: Study, keys: StudyKeys, seed: int) -> Trials:
    count = keys.trials if isinstance(keys.trials, int) else min(keys.max_trials, TRIALS.value)
    return Trials(model_of(study), study.joint, seed, count, BLOCK_TRIALS)


def draws_of(trials: Trials, number: int) -> dict[str, float]:
    """The factors of one trial."""
    block, row = divmod(number, trials.size)
    return {name: float(values[row]) for name, values in trials.inputs(block).items()}


def _packed(sums: Mapping[str, Sums]) -> Block:
    return {
        name: np.r_[each.across, each.largest, each.failed, each.from_b, each.from_a]
        for name, each in sums.items()
    }


def _unpacked(row: Array) -> Sums:
    from_b, from_a = np.split(row[3:], 2)
    return Sums(from_b, from_a, float(row[0]), float(row[1]), int(row[2]))


def sample(study: Study, keys: StudyKeys, seed: int, coverage: float, context: Context) -> Sampled:
    """The Sobol blocks come first, so that an adaptive run can stop wherever it is stable."""
    trials, failures = trials_of(study, keys, seed), Failures()

    def principal(draws: Mapping[str, Array]) -> dict[str, Array]:
        return {name: values for name, values in study.run(draws).indices.items() if INDICES[name].principal}

    design = Design(principal, study.joint, seed, keys.rows, *sobol_factors(keys, study.joint))
    pieces = max(1, design.rows // design.blocks // BLOCK_ROWS)
    sobol_blocks = design.blocks * pieces if keys.sobol and not study.joint.dependent else 0

    starts = range(0, trials.blocks, TOGETHER)

    def block(number: int) -> Block:
        if number < sobol_blocks:
            return _packed(design.block(*divmod(number, pieces), pieces))
        start = starts[number - sobol_blocks]
        drawn = [trials.inputs(each) for each in range(start, min(start + TOGETHER, trials.blocks))]
        runs = study.run({name: np.concatenate([each[name] for each in drawn]) for name in drawn[0]})
        return runs.indices | {"causes": runs.causes.astype(np.uint8)}

    def scrambles(blocks: Blocks) -> Generator[dict[str, Sums], None, None]:
        for scramble in range(design.blocks):
            parts = []
            for piece, part in enumerate(islice(blocks, pieces), 1):
                parts.append(part)
                sobol_progress((scramble + piece / pieces) / design.blocks)
            yield {name: reduce(add, (_unpacked(part[name]) for part in parts)) for name in parts[0]}

    def outputs(blocks: Blocks) -> Generator[tuple[dict[str, Array], dict[str, Array]], None, None]:
        for number, computed in enumerate(blocks):
            failures.add(computed.pop("causes"), starts[number] * trials.size)
            yield {} if number else trials.inputs(0), computed

    def stage(name: str, start: float, end: float) -> Progress:
        return lambda fraction: context.progress(start + (end - start) * fraction, name)

    adaptive = keys.trials == "adaptive"
    sobol_runs = design.rows * (len(design.swaps) + 2) if sobol_blocks else 0
    split = sobol_runs / (sobol_runs + (min(trials.count, 2_000_000) if adaptive else trials.count))
    sobol_progress = stage("Runs for the Sobol indices", 0, split)
    with closing(context.blocks(block, sobol_blocks + len(starts))) as blocks:
        sobol = sobol_indices(design, computed=scrambles(blocks)) if keys.sobol else {}
        propagation = propagate(
            trials,
            coverage=coverage,
            adaptive_digits=keys.digits if adaptive else None,
            progress=stage("Monte Carlo trials", split, 1),
            computed=outputs(blocks),
        )
    return Sampled(propagation, failures, sobol)
