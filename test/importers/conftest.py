import json

import pytest


@pytest.fixture
def write(tmp_path):
    """Write text, or anything else as JSON, and return the path."""

    def write(content, name="file.json"):
        path = tmp_path / name
        path.write_text(
            content if isinstance(content, str) else json.dumps(content, indent=1), encoding="utf-8"
        )
        return path

    return write
