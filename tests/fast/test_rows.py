"""The bookkeeping on flags that precedes a search, against its definition in plain Python."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from wsnlib.base.blocks import distinct
from wsnlib.fast.rows import listed

FLAGS = arrays(bool, st.tuples(st.integers(1, 30), st.sampled_from([1, 3, 8, 64, 65])))


@given(FLAGS, st.sampled_from("CF"))
def test_a_snapshot_lists_the_rows_of_its_flags(flags, memory_order):
    snapshots = listed(np.asarray(flags, order=memory_order))
    blank = 1 + flags.shape[1]
    for snapshot, (start, stop) in zip(flags, snapshots.spans, strict=True):
        expected = [0] + [1 + k for k, is_set in enumerate(snapshot) if is_set]
        assert snapshots.rows[start:stop].tolist() == expected + [blank] * (-len(expected) % 4)


@given(FLAGS)
def test_distinct_gives_the_first_row_of_each_kind_in_rising_order(flags):
    snapshots = flags.tolist()
    first, kind = distinct(flags)
    kinds = [list(row) for row in sorted(set(map(tuple, snapshots)))]
    assert first.tolist() == [snapshots.index(row) for row in kinds]
    assert kind.tolist() == [kinds.index(row) for row in snapshots]
