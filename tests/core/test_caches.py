from dataclasses import dataclass

import numpy as np
import shapely

from riskgrid.core.caches import Cache, caching, current_cache
from riskgrid.core.digests import digest
from riskgrid.engine.workers import map_in_order


def test_cache_forgets_what_was_used_longest_ago():
    cache = Cache(limit=10)
    cache.put("a", 1, 4)
    cache.put("b", 2, 4)
    cache.get("a")
    cache.put("c", 3, 4)
    assert [cache.get(key) for key in "abc"] == [1, None, 3]


def test_forgetting_one_kind_makes_room_and_keeps_the_others():
    cache = Cache(limit=10)
    cache.put(("fan", 1), 1, 4)
    cache.put(("field", 1), 2, 4)
    cache.forget("field")
    cache.put(("fan", 2), 3, 4)
    assert [cache.get(key) for key in (("fan", 1), ("field", 1), ("fan", 2))] == [1, None, 3]


def test_nothing_is_kept_outside_a_block_and_threads_share_its_cache():
    with caching() as outer, caching() as inner:
        seen = list(map_in_order(lambda _: current_cache(), range(4), threads=2))
    assert all(cache is outer for cache in (inner, *seen))
    assert current_cache() is None


@dataclass
class Holder:
    value: object


def values():
    return [
        *(None, 0, 0.0, False, "0", b"0", 1e-300, (1, 2), ((1,), 2), [1, 2], {"a": 1}, {"a": 2}),
        *(np.zeros(4), np.zeros((2, 2)), np.zeros(4, int), np.arange(4.0), np.sin, np.cos),
        *(shapely.Point(0, 0), shapely.Point(0, 1e-9), Holder(1), Holder(Holder(1)), digest),
    ]


def test_digests_are_equal_for_equal_content_only():
    first, second = ([digest(value) for value in values()] for _ in range(2))
    assert first == second
    assert len(set(first)) == len(first)


def test_what_cannot_be_read_never_matches():
    unknown = object()
    assert digest(unknown) != digest(unknown)
    one, other = (lambda x, scale=scale: scale * x for scale in (1, 2))
    assert digest(one) == digest(one) != digest(other)


def test_large_results_do_not_push_out_small_ones_nor_small_ones_all_the_large():
    cache, large, small = Cache(limit=10_000_000), 1_000_000, 100_000
    for number in range(20):
        cache.put(("small", number), "s", small)
    for number in range(30):
        cache.put(("large", number), "l", large)
    assert all(cache.get(("small", number)) for number in range(20))
    assert [n for n in range(30) if cache.get(("large", n))] == list(range(22, 30))
    for number in range(20, 200):
        cache.put(("small", number), "s", small)
    assert [n for n in range(30) if cache.get(("large", n))] == list(range(25, 30))


def test_a_large_result_without_room_is_found_while_something_else_holds_it():
    cache, held, forgotten = Cache(limit=1_500_000), {1}, {2}
    for key, result in ((("a", 0), held), (("b", 0), forgotten), (("a", 1), {3}), (("a", 2), {4})):
        cache.put(key, result, 1_000_000)
    cache.forget("b")
    assert cache.get(("a", 0)) is held
    assert [cache.get(key) for key in (("b", 0), ("a", 1), ("a", 2))] == [None, None, {4}]
