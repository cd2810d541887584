"""Whole reports, to the written page, and sensitivity; each beside one `infer` of its model."""

from __future__ import annotations

import tempfile
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import ripple_prob as rp
from benchmarks.harness import SKIPPED, Row, seconds, timed, times, willems_chain
from benchmarks.large import FIRMS, hub_model

_RUN: dict[str, Any] = {"engine": "sampling", "seed": 1}
_LEADING = 20


def run() -> Iterator[Row]:
    with warnings.catch_warnings(), tempfile.TemporaryDirectory() as folder:
        warnings.simplefilter("ignore", rp.RippleWarning)  # outages sustain themselves here
        page = Path(folder) / "report.html"
        rp.export(rp.build_report(hub_model(1000), samples=512, **_RUN), page)  # compiles
        large, medium = willems_chain(38), willems_chain(24)
        if large is None or medium is None:
            yield Row("Willems chains", SKIPPED)
        else:
            yield _sensitivity("Sensitivity on chain 24, one thread", medium, threads=1)
            yield _sensitivity("The same, all threads", medium)
            yield _report("Report on chain 38", large, page)
        for forward in (0.3, 0.05):
            work = f"Report on {FIRMS:,} firms with cycles and hubs, `forward` {forward}"
            yield _report(work, hub_model(forward=forward), page)


def _sensitivity(work: str, model: rp.Model, **options: Any) -> Row:
    ours, result = timed(lambda: rp.sensitivity(model, **_RUN, **options), 1)
    return _beside_infer(work, ours, result, model, **options)


def _report(work: str, model: rp.Model, page: Path) -> Row:
    building, report = timed(lambda: rp.build_report(model, **_RUN), 1)
    writing, _ = timed(lambda: rp.export(report, page), 1)
    if report.left_out:
        raise RuntimeError(f"the report is not whole: {report.left_out}")
    return _beside_infer(work, building + writing, report.sensitivity, model)


def _beside_infer(
    work: str, ours: float, slopes: rp.Sensitivity, model: rp.Model, **options: Any
) -> Row:
    """The ratio is of our time to `infer`'s. The error is the median of the leading slopes'."""
    one, _ = timed(lambda: rp.infer(model, **_RUN, **options).teu, 1)
    leading = slopes.parameters.head(_LEADING)
    error = (leading["derivative_stderr"] / leading["derivative"].abs()).median()
    return Row(
        work,
        f"{seconds(ours)}, leading slopes ±{error:.1%}",
        f"one `infer`: {seconds(one)}",
        times(ours / one),
    )
