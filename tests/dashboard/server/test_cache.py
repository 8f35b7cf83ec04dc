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


def test_a_large_array_is_kept_whole_in_a_file_and_counts_for_a_tenth():
    store, large = Store(max_bytes=10_000_000), np.arange(3e6).reshape(1000, -1).T
    store.get("large", lambda: large)
    store.get("other", lambda: 1)  # which gives the file's pages back to the system
    assert np.array_equal(store.get("large", None), large)
    assert store.bytes < large.nbytes / 9
