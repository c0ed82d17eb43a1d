import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from gaitstream.samples import Samples
from gaitstream.service.ring import Ring


@given(st.lists(st.one_of(st.integers(1, 25), st.sampled_from(["break", "drain"])), max_size=40))
def test_every_sample_comes_out_in_order_or_is_counted_and_marked(actions):
    ring, written, dropped, marks, read = Ring(("a",), capacity=10), 0, 0, set(), []
    for action in [*actions, "drain"]:
        if action == "break":
            ring.mark_break()
            marks.add(written)
        elif action == "drain":
            for interrupted, block in ring.drain():
                first = int(block.time_s[0])
                assert interrupted == (first in marks or first != (read[-1] + 1 if read else 0))
                assert marks.isdisjoint(block.time_s[1:])
                assert block.values[:, 0].tolist() == (-block.time_s).tolist()
                read += range(first, first + len(block))
                assert block.time_s.tolist() == read[-len(block) :]
        else:
            time_s = np.arange(written, written + action, dtype=float)
            dropped += ring.write(Samples(ring.channels, time_s, -time_s[:, None]))
            written += action
            assert len(ring) == written - dropped - len(read) <= 10
    assert len(read) + dropped == written
    assert read == sorted(set(read))
