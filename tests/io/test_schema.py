"""The JSON Schema, judged by an independent validator."""

import json

import jsonschema
import pytest

import ripple_prob as rp
from tests.paths import ROOT
from tests.reference import cases, random_model

PUBLISHED = json.loads((ROOT / "docs" / "model.schema.json").read_text())
VALIDATOR = jsonschema.Draft202012Validator(PUBLISHED)


def test_the_published_schema_is_current():
    assert rp.schema() == PUBLISHED


@pytest.mark.slow
def test_valid_models_pass():
    documents = [case["model"] for case in (cases("infer") | cases("robustness")).values()]
    documents.append(random_model(0)[0])
    documents += [rp.example(name).to_dict() for name in rp.examples()]
    for document in documents:
        VALIDATOR.validate(document)


def test_invalid_models_fail():
    assert not VALIDATOR.is_valid({"links": [{"supplier": "a", "customer": "b", "forward": 2}]})
    assert not VALIDATOR.is_valid({"firms": [{"name": "a", "recovry": 0.5}]})
