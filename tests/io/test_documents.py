"""Errors in YAML and JSON that was typed or pasted."""

import pytest

import ripple_prob as rp


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("m.yaml", "format:\xa02\nperiods: 3", "line 1 has a no-break space"),
        ("m.yaml", "firms:\n\t- chip", "not tabs"),
        ("m.json", '{"periods": 3,\n}', "comma"),
        ("m.json", '{"firms": ["chip",]}', "comma"),
        ("m.json", '// pumps\n{"periods": 3}', "JSON has no comments"),
    ],
)
def test_the_error_names_the_cause(read, name, text, cause):
    with pytest.raises(rp.FileError, match=f"it is not valid .*{cause}"):
        read(text, name)
