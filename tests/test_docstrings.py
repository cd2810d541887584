"""Every public function and class is documented in NumPy's style, with an example.

The examples themselves run as doctests.
"""

import inspect
import re

import pytest

from tests import interface

PUBLIC = interface.public_objects() | {cls.__name__: cls for cls in interface.result_classes()}


def section(doc, title):
    match = re.search(rf"^{title}\n-+\n(.*?)(?=^\w[\w ]*\n---|\Z)", doc, re.MULTILINE | re.DOTALL)
    return match[1] if match else ""


@pytest.mark.parametrize("name", PUBLIC)
def test_docstring(name):
    value = PUBLIC[name]
    doc = inspect.cleandoc(value.__doc__)
    assert ">>> " in section(doc, "Examples")
    described = section(doc, "Parameters") + section(doc, "Attributes")
    named = set(re.findall(r"\w+", " ".join(re.findall(r"^\S.*", described, re.MULTILINE))))
    arguments = {p.name for p in interface.parameters(value) if not p.name.startswith("_")}
    if inspect.isclass(value) and issubclass(value, interface.Result):
        arguments -= {"method"}
    assert arguments - named == set()
    if inspect.isfunction(value) and inspect.signature(value).return_annotation != "None":
        assert section(doc, "Returns")
