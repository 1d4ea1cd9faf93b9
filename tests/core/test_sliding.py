from hypothesis import given
from hypothesis import strategies as st

from vidsep.core.sliding import sliding


@given(st.integers(0, 30), st.integers(0, 8))
def test_each_item_gets_the_values_within_reach_as_soon_as_they_are_known(count, reach):
    read, given_out = [], []

    def pairs():
        for index in range(count):
            read.append(index)
            yield index, -index

    for index, values, own in sliding(pairs(), reach):
        near = range(max(index - reach, 0), min(index + reach + 1, count))
        assert values == [-other for other in near] and values[own] == -index
        assert read[-1] == near[-1]
        given_out.append(index)
    assert given_out == list(range(count))
