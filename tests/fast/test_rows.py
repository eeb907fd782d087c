"""The bookkeeping on flags that precedes a search, against its definition in plain Python."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from wsnlib.base.blocks import distinct
from wsnlib.fast.rows import PREFIX, order_of, rows_of

FLAGS = arrays(bool, st.tuples(st.integers(1, 30), st.sampled_from([1, 3, 8, 64, 65])))


@given(FLAGS, st.sampled_from("CF"))
def test_a_snapshot_lists_the_rows_of_its_flags(flags, memory_order):
    rows = rows_of(np.asarray(flags, order=memory_order))
    assert len(rows.numbers) == flags.sum()
    for t, snapshot in enumerate(flags):
        expected = [1 + k for k, is_set in enumerate(snapshot) if is_set]
        assert rows.numbers[rows.starts[t] : rows.stops[t]].tolist() == expected
        assert rows.numbers[rows.starts[t] : rows.necks[t]].tolist() == expected[:PREFIX]
        assert rows.heads[t] == sum(row * 65536**i for i, row in enumerate(expected[:PREFIX]))


@given(FLAGS)
def test_snapshots_are_sorted_by_their_heads_and_then_by_their_lengths(flags):
    keys = list(zip(rows_of(flags).heads, flags.sum(axis=1), strict=True))
    order = order_of(flags)
    assert sorted(order) == list(range(len(flags)))
    assert [keys[t] for t in order] == sorted(keys)


@given(FLAGS)
def test_distinct_gives_the_first_row_of_each_kind_in_rising_order(flags):
    snapshots = flags.tolist()
    first, kind = distinct(flags)
    kinds = [list(row) for row in sorted(set(map(tuple, snapshots)))]
    assert first.tolist() == [snapshots.index(row) for row in kinds]
    assert kind.tolist() == [kinds.index(row) for row in snapshots]
