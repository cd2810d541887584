"""A `Model` from the contents of its file, for readers that go on to add tables and notes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ripple_prob.model.conversions.from_document import KEYS, build_model
from ripple_prob.model.model import Model

__all__ = ["KEYS", "model_from_document"]


def model_from_document(
    document: Mapping[str, Any], given: Mapping[str, Any], *, strict: bool = True
) -> Model:
    """`Model.from_dict` without the notes on second sources, which need the finished model."""
    return build_model(Model, document, given, strict=strict)
