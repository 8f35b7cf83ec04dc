import numpy as np

from beatalign.dashboard.server.cache import Store


def test_the_entry_used_longest_ago_goes_first():
    store, made = Store(max_bytes=20_000), []

    def get(key):
        return store.get(key, lambda: (made.append(key), np.zeros(1000))[1])

    for key in "abacab":
        get(key)
    assert made == ["a", "b", "c", "b"]
    assert 16_000 < store.bytes <= 20_000
