import json
from collections import deque
from datetime import date

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as arrays

from cosim.plugins.plain_data import NotPlainError, from_json, to_json

KEYS = st.one_of(st.none(), st.booleans(), st.integers(), st.text(), st.dates())
LEAVES = (
    KEYS
    | st.floats()
    | arrays.arrays(st.sampled_from("?if"), arrays.array_shapes(min_side=0, max_side=3))
)
VALUES = st.recursive(
    LEAVES,
    lambda inner: st.lists(inner) | st.tuples(inner, inner) | st.dictionaries(KEYS, inner),
    max_leaves=6,
)


def stored(value):
    return from_json(json.loads(json.dumps(to_json(value))))


@settings(derandomize=True, max_examples=60, deadline=None, database=None)
@given(VALUES)
def test_plain_data_comes_back_with_its_types(value):
    assert repr(stored(value)) == repr(value)


def test_what_controllers_tend_to_remember():
    time = pd.Timestamp("2024-10-27 01:30", tz="UTC").tz_convert("Europe/Vienna")
    memory = [deque([1.0], 3), {date.min}, np.float64(0.1), time]
    assert repr(stored(memory)) == repr(memory)
    generator = np.random.default_rng(1)
    generator.random()
    assert stored(generator).random() == generator.random()


def test_nothing_else_is_stored_or_made():
    with pytest.raises(NotPlainError):
        to_json([pd.DataFrame()])
    with pytest.raises(ValueError, match="unknown kind"):
        from_json(["eval", "1"])
