"""What a release offered is still there. Additions are allowed; the records are never edited."""

import json
from pathlib import Path

import pytest

from tests.compatibility.interface import describe


@pytest.fixture(scope="module")
def now(tmp_path_factory):
    return describe(tmp_path_factory.mktemp("interface"))


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_the_interface_of_a_release_is_kept(now, release):
    then = json.loads(Path(__file__).with_name(f"release-{release}.json").read_bytes())
    broken = [
        f"{name}: {item} is gone"
        for name, items in then["sets"].items()
        for item in items
        if item not in now["sets"].get(name, [])
    ]
    broken += [
        f"{name}: no longer begin with {items}"
        for name, items in then["sequences"].items()
        if now["sequences"].get(name, [])[: len(items)] != items
    ]
    broken += [
        f"{name}: now requires {item}"
        for name, items in then["required"].items()
        for item in now["required"].get(name, [])
        if item not in items
    ]
    assert broken == []
