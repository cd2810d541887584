import pytest

import ripple_prob as rp


@pytest.fixture
def read(tmp_path):
    """Save text or bytes under a name, and load that file."""

    def load(content, name="links.csv", **keywords):
        data = content.encode() if isinstance(content, str) else content
        (tmp_path / name).write_bytes(data)
        return rp.load(tmp_path / name, **keywords)

    return load
