"""Plan the traces, make them in batches, and give every lever a slope with an error.

Work is counted in entries of lists and never on a clock, so a seed gives one answer.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

import numpy as np

from ripple_prob.checks import Array
from ripple_prob.pgm.answers import Slopes
from ripple_prob.pgm.engines.particle.lanes import WORD_BITS
from ripple_prob.pgm.engines.particle.sampler import Sampler, SamplerSource, Stream
from ripple_prob.pgm.engines.particle.screening.pasts import Pasts
from ripple_prob.pgm.engines.particle.totals import sample_expectations
from ripple_prob.pgm.engines.particle.tracing.board import Board
from ripple_prob.pgm.engines.particle.tracing.tracer import FIRST_ROOM, Course, Tracer
from ripple_prob.pgm.posterior import Method
from ripple_prob.pgm.questions import Expectations, Gradient
from ripple_prob.runtime.memory import require_memory
from ripple_prob.runtime.parallel import run_tasks
from ripple_prob.runtime.settings import Settings
from ripple_prob.text import percent

MOST_STATES = 127

# A replay's sample is one period of a history of its own. The periods of a trace are related, so it
# takes more of them to do as well.
_PERIODS_PER_SAMPLE = 1.5
_LEAST_HISTORIES = 64
_BATCHES = 64  # where there is no past to share out
_UNSEEN_VISITS = 2  # the least error, for a lever that seldom or never got to act
_WORK_PER_CELL = 100  # beyond this many entries, only a share of the cells is flipped
_TRIAL_SHARE = 0.02  # of the histories, for each trial
_FIRST_TRIAL_FLIPS = 1024
_TRIAL_GROWTH = 16


@dataclass(frozen=True)
class Tracing:
    """The traces that answer a question. Called with the number of a batch, it gives its gains.

    Attributes
    ----------
    share
        Of the cells, those that are flipped. It is 1 unless the lists would be too long.
    room
        For the entries of lists, to begin with.
    """

    course: Course
    sampler: Sampler
    pasts: Pasts
    share: float = 1.0
    room: int = FIRST_ROOM

    @classmethod
    def of(cls, question: Gradient, sampler: Sampler, settings: Settings) -> Tracing:
        needed = Board.memory(question.network) * settings.threads
        require_memory(needed, "tracing this model", "use fewer periods or `threads=`")
        pasts = Pasts.before(question.start, sampler, settings)
        if question.start == 0:
            weights = [np.full(1, 1 / _BATCHES)] * _BATCHES
            pasts = replace(pasts, lanes=pasts.lanes[:1] * _BATCHES, weights=weights)
        return cls(Course.of(question), sampler, pasts)._tried()

    @property
    def open_periods(self) -> int:
        return self.sampler.network.periods - self.course.question.start

    @property
    def histories_per_batch(self) -> int:
        wanted = _PERIODS_PER_SAMPLE * self.sampler.samples / self.open_periods
        histories = min(max(wanted, _LEAST_HISTORIES), self.sampler.samples)
        return math.ceil(histories / len(self.pasts.lanes))

    def __call__(self, batch: int) -> Array:
        count = self.histories_per_batch
        generator = self.sampler.generator(batch, Stream.GRADIENT_PERIODS)
        tracer = self._traced(batch, count, self.share, generator)
        return tracer.gains / (count * self.share)

    def slopes(self, source: SamplerSource, settings: Settings) -> Slopes:
        """The batches' weighted mean, and the error of that ratio."""
        weights = np.array([batch.sum() for batch in self.pasts.weights])
        mean, weighted, squares = np.zeros((3, self.course.slopes.shape[0]))
        batches = run_tasks(self, len(weights), settings, "Sensitivity")
        mean_gains = np.zeros(self.course.slopes.shape[1])
        for weight, gains in zip(weights, batches, strict=True):
            mean_gains += weight * gains
            part = weight * (self.course.slopes @ gains)
            mean += part
            weighted += weight * part
            squares += np.square(part)
        concentration = np.square(weights).sum()
        spread = np.maximum(squares + mean * (mean * concentration - 2 * weighted), 0)
        variance = spread / max(1 - concentration, 1e-3)  # Bessel's correction
        histories = self.histories_per_batch * len(weights)
        method = self._method(histories, source, settings)
        effective = min(histories * self.share, method.effective_samples or math.inf)
        unseen = _UNSEEN_VISITS * self.course.one_more_visit(mean_gains) / effective
        floor = np.maximum(unseen, self.course.question.score.least_error(effective))
        return Slopes(method, values=mean, stderr=np.hypot(np.sqrt(variance), floor))

    def _method(self, histories: int, source: SamplerSource, settings: Settings) -> Method:
        question = self.course.question
        method = Method.sampled(self.sampler.samples, self.sampler.seed)
        if question.query.observations:  # the baseline shows how well the samples fit them
            baseline = Expectations(question.network, question.query, [question.score])
            method = sample_expectations(baseline, settings, source).method
        if self.share == 1:
            return method
        return method.noted(
            "one change reaches so far here that the slopes rest on a random "
            f"{percent(self.share)} of the firms and periods in each of {histories:,} histories, "
            "which widens their errors"
        )

    def _tried(self) -> Tracing:
        """With the share and the room of trials, which flip ever more while the work is small."""
        cells = len(self.sampler.network) * self.open_periods
        allowed = _WORK_PER_CELL * cells * (self.sampler.network.most_states - 1)
        generator = self.sampler.generator(len(self.pasts.lanes), Stream.GRADIENT_PERIODS)
        share = min(_FIRST_TRIAL_FLIPS / cells, 1)
        histories = max(round(_TRIAL_SHARE * self.histories_per_batch * len(self.pasts.lanes)), 1)
        while True:
            trial = self._traced(0, histories, share, generator)
            affordable = min(share * allowed * histories / max(trial.work, 1), 1)
            if affordable <= share * _TRIAL_GROWTH:
                # Rounded down, as a ring that is larger than it need be falls out of the cache.
                growth = 2 ** max(math.floor(math.log2(affordable / share)), 0)
                return replace(self, share=affordable, room=trial.room * growth)
            share *= _TRIAL_GROWTH

    def _traced(
        self, batch: int, count: int, share: float, generator: np.random.Generator
    ) -> Tracer:
        tracer = Tracer(self.course, self.room)
        for lane in self.pasts.draw(batch, count, generator):
            tracer.add(self._past(lane), np.uint64(generator.bit_generator.random_raw()), share)
        return tracer

    def _past(self, lane: int) -> Array:
        """[period, variable]: the states of one sampled history, just before the start."""
        word, bit = divmod(int(lane), WORD_BITS)
        is_above = (self.pasts.planes[:, :, word] >> np.uint64(bit)) & np.uint64(1)
        counts = np.pad(is_above.cumsum(axis=1), ((0, 0), (1, 0)))
        return np.diff(counts[:, self.sampler.layout.first_plane], axis=1)
