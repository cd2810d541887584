"""`rank` of every firm of a large network, beside one `infer`."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

import ripple_prob as rp
from benchmarks.harness import Row, seconds, timed, times
from benchmarks.large import hub_links, hub_model

_COMMON: dict[str, Any] = {"periods": 26, "forward": 0.3, "value": 100}
_TWO_STATES = _COMMON | {"failure": 0.01, "recovery": 0.5}
_THREE_STATES = _COMMON | {"rates": [[0, 0.011, 0.007], [0.54, 0, 0], [0.27, 0.41, 0]]}


def _row(work: str, links: pd.DataFrame, figures: dict[str, Any]) -> Row:
    model = rp.Model.from_tables(links, **figures)
    inferring, _ = timed(partial(rp.infer, model, seed=1), 1)
    ranking, result = timed(partial(rp.rank, model, seed=1), 1)
    errors = result.ranking["teu_loss_stderr"] / result.ranking["teu_loss"].abs()
    precision = (
        f"errors of the top ten to {errors.head(10).max():.0%}, median {errors.median():.0%}"
    )
    return Row(
        work,
        f"{seconds(ranking)}; {precision}",
        f"`infer`: {seconds(inferring)}",
        f"{times(ranking / inferring)} as long",
    )


def run() -> Iterator[Row]:
    rp.rank(hub_model(1000), engine="sampling", samples=16)  # so that no compiling is timed
    rp.infer(hub_model(1000), engine="sampling", samples=16)
    links = hub_links()
    generator = np.random.default_rng(0)
    guarded = links.assign(
        part=generator.integers(4, size=len(links)).astype(str),
        buffer=generator.integers(3, size=len(links)),
    )
    yield _row("43,000 firms, 170,000 links", links, _TWO_STATES)
    yield _row("With `forward` 0.02", links, _TWO_STATES | {"forward": 0.02})
    yield _row("With no own failures", links, _TWO_STATES | {"failure": 0})
    yield _row("With second sources and buffers", guarded, _TWO_STATES)
    yield _row("With three states", links, _THREE_STATES)
    yield _row("A million firms", hub_links(1_000_000), _TWO_STATES)
