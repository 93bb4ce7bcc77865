import numpy as np
import pytest

from coverid_core.errors import StorageError
from coverid_core.model.summary_layout import VECTOR_SIZE
from coverid_core.store.cache import Cache
from coverid_core.store.vector_memory import VectorMemory
from coverid_core.types import Features, Summary

FEATURES = Features(np.zeros((1, 1, 12), np.uint8), np.zeros(1, np.int32), 1.0)


def test_only_unknown_vectors_are_read_and_a_failure_leaves_nothing_stale(tmp_path):
    with Cache(tmp_path / "cache.db") as cache:
        for number in range(1, 6):
            cache.put_track(bytes([number]), FEATURES, Summary(bytes([number]) * VECTOR_SIZE, b""))
        memory = VectorMemory(cache)
        assert memory.read(np.array([3, 1, 2]))[:, 0].tolist() == [3, 1, 2]
        cache.write("UPDATE summaries SET vector = x'00' WHERE track = ?", [(2,), (4,)])
        with pytest.raises(StorageError, match="garbled"):
            memory.read(np.array([3, 2, 1, 4]))
        assert memory.read(np.array([2, 5, 3]))[:, 0].tolist() == [2, 5, 3]
