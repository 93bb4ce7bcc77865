import pytest

from coverid_core.execution import kept
from coverid_core.execution.kept import SHELF, Keepable, NotKeptError, wrap


def test_a_part_is_sent_once_until_the_worker_needs_the_room(monkeypatch):
    a, b = Keepable(b"a" * 1000), Keepable(b"b" * 1000)
    first = wrap([a, a, b"plain"])
    assert SHELF.unwrap(first) == [a, a, b"plain"]
    second = wrap({1: a, 2: b}).without(first.parts)
    assert (list(second.parts.values()), len(second.pickled) < 200) == ([b], True)
    assert SHELF.unwrap(second) == {1: a, 2: b}

    monkeypatch.setattr(kept, "MOST_KEPT_BYTES", 1500)
    with pytest.raises(NotKeptError):
        SHELF.unwrap(second)
    assert SHELF.unwrap(wrap([a])) == [a]
