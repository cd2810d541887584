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
from ripple_prob.pgm.questions import Answer, Question
from ripple_prob.runtime.memory import require_room_for_marginals
from ripple_prob.runtime.settings import Settings

# In order of preference: `auto` takes the first that is quick enough and whose outlook is sound.
ENGINES: tuple[Engine, ...] = (ExactEngine(), ParticleEngine(), GibbsEngine())

# These limit estimates made from table sizes, not a clock, so the choice is the same on every run.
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
    return any(_plans(engine, [question], settings, _allowance(runs)) for engine in exact)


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


def likely_engine(plans: Mapping[str, Plan[Any] | Refusal]) -> str:
    """The engine that `auto` would take, from the `offers` within `CHEAP_SECONDS`.

    The last engine's trial is left out, as it is the whole work.
    """
    *others, last = (name for name, plan in plans.items() if isinstance(plan, Plan))
    for name in others:
        plan = plans[name]
        assert isinstance(plan, Plan)
        outlook = plan.outlook()
        if outlook == Outlook.SOUND:
            return name
        if outlook == Outlook.UNPROVEN and _is_slow(plans[last]):
            return name
    return last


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
    refused = []
    doubtful: list[tuple[Outlook, _Choice]] = []
    for engine in engines:
        plans = _plans(engine, questions, settings, _allowance(runs))
        if plans is None:
            refused.append(engine)
            continue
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
    for engine in refused:
        plans = _plans(engine, questions, settings, PATIENT_SECONDS / runs)
        if plans is not None:
            yield _Choice(engine, plans)
    yield max(doubtful, key=lambda pair: pair[0])[1]


def _outlook(plans: Sequence[Plan[Any]]) -> Outlook:
    return min(plan.outlook() for plan in plans)


def _is_slow(plan: Plan[Any] | Refusal) -> bool:
    return isinstance(plan, Refusal) or plan.cost.seconds > PATIENT_SECONDS


def _allowance(runs: int) -> float:
    return min(CHEAP_SECONDS, CHEAP_SECONDS_IN_ALL / runs)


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
