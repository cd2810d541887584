"""Which engine answers a question. No other module decides that."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from ripple_prob.errors import OptionError, RippleError, TooLargeError
from ripple_prob.pgm.engines.exact.engine import ExactEngine
from ripple_prob.pgm.engines.gibbs.engine import GibbsEngine
from ripple_prob.pgm.engines.particle.engine import ParticleEngine
from ripple_prob.pgm.engines.protocol import Engine, Outlook, Plan, Refusal
from ripple_prob.pgm.questions import Answer, Gradient, Marginals, Question, Shocks
from ripple_prob.runtime.memory import require_room_for_marginals
from ripple_prob.runtime.settings import Settings

# In order of preference: `auto` takes the first that is quick enough and whose outlook is sound.
ENGINES: tuple[Engine, ...] = (ExactEngine(), ParticleEngine(), GibbsEngine())

# These limit estimates made from table sizes, not a clock, so the choice is the same on every run.
QUICK_SECONDS = 0.75  # for a whole analysis: so short a wait is always worth an exact answer
MOST_SLOWDOWN = 2.0  # beside a sampler. Both leave room for an estimate that is too low.
CHEAP_SECONDS = 5.0
CHEAP_SECONDS_IN_ALL = 20.0  # for an analysis of many runs
PATIENT_SECONDS = 60.0  # for a sound answer in place of a doubtful one


class _Choice(NamedTuple):
    engine: Engine
    plans: list[Plan[Any]]  # one for each question


def ask(question: Question[Answer], settings: Settings, runs: int = 1) -> Answer:
    """Answer a question on the engine that `settings` names, or on the one that is fit for it.

    `runs` is how many runs of the network the caller's whole analysis amounts to.
    """
    answer = ask_if_offered(question, settings, runs)
    if answer is None:
        raise _cannot_answer(settings)
    return answer


def ask_if_offered(question: Question[Answer], settings: Settings, runs: int = 1) -> Answer | None:
    """`ask`, or `None` if no engine that `settings` allows will take the question."""
    too_large = None
    for choice in _choices([question], settings, runs):
        try:
            answer: Answer = choice.plans[0].run()
            return answer
        except TooLargeError as error:
            too_large = error
    if too_large is not None:
        raise too_large
    return None


def choose(questions: Sequence[Question[Any]], settings: Settings, runs: int = 1) -> Engine:
    """The engine that would take all of these questions."""
    for choice in _choices(questions, settings, runs):
        return choice.engine
    raise _cannot_answer(settings)


def is_cheaply_exact(question: Question[Any], settings: Settings, runs: int = 1) -> bool:
    """Whether an exact engine would take a question before any sampler is tried."""
    exact = [engine for engine in _candidates(question, settings) if engine.exact]
    seconds = allowance([question], settings, runs)
    return any(_plans(engine, [question], settings, seconds) for engine in exact)


def allowance(questions: Sequence[Question[Any]], settings: Settings, runs: int = 1) -> float:
    """The seconds that an exact run may take, planning included, before sampling is preferred."""
    if settings.engine != "auto":
        return math.inf
    sampler = next(engine for engine in ENGINES if not engine.exact)
    question = questions[0]
    if not sampler.can_answer(question):  # its caller then works from sampled histories
        question = Marginals(question.network, question.query)
    return _beside(sampler.plan(question, settings, math.inf), question, runs)


def settle(questions: Sequence[Question[Any]], settings: Settings, runs: int = 1) -> Settings:
    """Settings with the engine and the sample size fixed, so that related runs agree on them."""
    sized = settings.sized(questions[0].network.cells * runs)
    return replace(sized, engine=choose(questions, sized, runs).name)


def settle_on_sampler(question: Question[Any], settings: Settings) -> Settings:
    """Settings that name the sampler that suits a question, unless they name one already."""
    if settings.engine != "auto" and not _named(settings).exact:
        return settings
    automatic = replace(settings, engine="auto")
    samplers = [engine for engine in _candidates(question, automatic) if not engine.exact]
    choice = next(_ranked(samplers, [question], automatic, runs=1))
    return replace(settings, engine=choice.engine.name)


def offers(
    question: Question[Answer], settings: Settings, seconds: float
) -> dict[str, Plan[Answer] | Refusal]:
    """Each engine's plan within `seconds`, or its refusal, whichever engine `settings` names."""
    engines = _candidates(question, replace(settings, engine="auto"))
    return {engine.name: engine.plan(question, settings, seconds) for engine in engines}


def allowance_among(plans: Mapping[str, Plan[Any] | Refusal]) -> float:
    """`allowance`, from some `offers`."""
    _exact, sampled, *_ = plans.values()
    assert isinstance(sampled, Plan)
    return _allowance(sampled.cost.seconds, runs=1)


def likely_engine(plans: Mapping[str, Plan[Any] | Refusal]) -> str:
    """The engine that `auto` would take, from the `offers` within its allowance or more.

    The last engine's trial is left out, as it is the whole work.
    """
    (exact, exact_plan), (first, first_plan), *_, (last, last_plan) = plans.items()
    assert isinstance(first_plan, Plan)
    assert isinstance(last_plan, Plan)
    seconds = exact_plan.cost.seconds if isinstance(exact_plan, Plan) else math.inf
    if seconds <= allowance_among(plans):
        return exact
    outlook = first_plan.outlook()
    if outlook == Outlook.SOUND:
        return first
    if seconds <= _allowance(last_plan.cost.seconds, runs=1):
        return exact
    return first if outlook == Outlook.UNPROVEN and _is_slow(last_plan) else last


def exact_allowance(settings: Settings, *, cheap: float, most: float) -> float:
    """The size up to which an analysis with an exact method of its own should use it.

    That is `most` if exactness was asked for, `cheap` under `auto`, and else 0.
    """
    if settings.engine == "auto":
        return cheap
    return most if _named(settings).exact else 0


def require_sampling(settings: Settings, why: str, error: type[RippleError] = OptionError) -> None:
    """Refuse to sample where an exact answer was asked for."""
    if settings.engine != "auto" and _named(settings).exact:
        raise error(f"{why}; use `engine='sampling'`")


def ignored_options(settings: Settings) -> Mapping[str, str]:
    """The options that the engine asked for has no use for; under `auto`, none."""
    return {} if settings.engine == "auto" else _named(settings).ignored_options


def _choices(
    questions: Sequence[Question[Any]], settings: Settings, runs: int
) -> Iterator[_Choice]:
    return _ranked(_candidates(questions[0], settings), questions, settings, runs)


def _ranked(
    engines: Sequence[Engine], questions: Sequence[Question[Any]], settings: Settings, runs: int
) -> Iterator[_Choice]:
    """The engines that would take all of some questions, best first. No trial is made in vain."""
    refused: list[Engine] = []
    doubtful: list[tuple[Outlook, _Choice]] = []
    seconds = allowance(questions, settings, runs)
    for engine in engines:
        plans = _plans(engine, questions, settings, seconds)
        if plans is None:
            refused.append(engine)
            continue
        # Once a quick sampler has proved doubtful, exactness has only this slower one to beat.
        if doubtful and (longer := _beside(plans[0], questions[0], runs)) > seconds:
            yield from _within(refused, questions, settings, longer)
        has_fallback = any(outlook == Outlook.UNPROVEN for outlook, _ in doubtful)
        if has_fallback and _is_slow(plans[0]):
            continue
        outlook = _outlook(plans) if settings.engine == "auto" else Outlook.SOUND
        if outlook == Outlook.SOUND:
            yield _Choice(engine, plans)
        else:
            doubtful.append((outlook, _Choice(engine, plans)))
    if not doubtful:
        return
    yield from _within(refused, questions, settings, PATIENT_SECONDS / runs)
    yield max(doubtful, key=lambda pair: pair[0])[1]


def _within(
    engines: Sequence[Engine],
    questions: Sequence[Question[Any]],
    settings: Settings,
    seconds: float,
) -> Iterator[_Choice]:
    for engine in engines:
        plans = _plans(engine, questions, settings, seconds)
        if plans is not None:
            yield _Choice(engine, plans)


def _outlook(plans: Sequence[Plan[Any]]) -> Outlook:
    return min(plan.outlook() for plan in plans)


def _is_slow(plan: Plan[Any] | Refusal) -> bool:
    return isinstance(plan, Refusal) or plan.cost.seconds > PATIENT_SECONDS


def _beside(rival: Plan[Any] | Refusal, question: Question[Any], runs: int) -> float:
    """The allowance for one exact run, where a sampler offers this plan."""
    seconds = math.inf if isinstance(rival, Refusal) else rival.cost.seconds
    # A sampler answers these at one go, where the exact engine makes all the runs.
    is_whole = isinstance(question, Shocks | Gradient)
    return _allowance(seconds / runs if is_whole else seconds, runs)


def _allowance(sampling_seconds: float, runs: int) -> float:
    competitive = max(QUICK_SECONDS / runs, MOST_SLOWDOWN * sampling_seconds)
    return min(competitive, CHEAP_SECONDS, CHEAP_SECONDS_IN_ALL / runs)


def _named(settings: Settings) -> Engine:
    return next(engine for engine in ENGINES if engine.name == settings.engine)


def _candidates(question: Question[Any], settings: Settings) -> list[Engine]:
    network = question.network
    require_room_for_marginals(len(network), network.periods, network.most_states)
    allowed = ENGINES if settings.engine == "auto" else [_named(settings)]
    return [engine for engine in allowed if engine.can_answer(question)]


def _plans(
    engine: Engine, questions: Sequence[Question[Any]], settings: Settings, seconds: float
) -> list[Plan[Any]] | None:
    """An engine's plans. A refusal is `None` under `auto`, and an error if it was asked for."""
    asked_for = settings.engine != "auto"
    plans = []
    for question in questions:
        plan = engine.plan(question, settings, math.inf if asked_for else seconds)
        if isinstance(plan, Refusal):
            if asked_for:
                raise TooLargeError(plan.message)
            return None
        plans.append(plan)
    return plans


def _cannot_answer(settings: Settings) -> OptionError:
    return OptionError(f"the {settings.engine} engine cannot answer this; leave out `engine=`")
