from dataclasses import dataclass
from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.typing import NDArray

from statera.errors import StateraError
from statera.metrology.model import AirDensity, Climate, Comparison, Weight
from statera.store.codec import decode, encode


@dataclass(frozen=True)
class Record:
    when: datetime
    dof: float
    matrix: NDArray[np.float64]


@given(
    st.text(min_size=1), st.floats(-1e3, 1e3), st.sampled_from([None, AirDensity(0), Climate(20, 990, 45)])
)
def test_values_come_back_exactly(name, difference, air):
    comparison = Comparison((name,), ("100", "0.5"), difference, air=air)
    assert decode(Comparison, encode(comparison)) == comparison


def test_times_infinities_and_arrays_come_back():
    record = Record(datetime(2026, 1, 2, 3, 4, 5, 6, tzinfo=UTC), float("inf"), np.eye(2) / 3)
    back = decode(Record, encode(record))
    assert (back.when, back.dof, back.matrix.tolist()) == (record.when, record.dof, record.matrix.tolist())


def test_an_unknown_field_is_not_dropped():
    with pytest.raises(StateraError, match="newer Statera"):
        decode(Weight, '{"id": "a", "nominal_g": 1, "magnetism": 2}')
