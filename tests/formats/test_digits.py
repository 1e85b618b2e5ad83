"""The fast readers of numbers against Python's own."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from odengine.formats.digits import fixed_point, scientific


def columns(*fields):
    return np.array([list(field.encode()) for field in fields], np.uint8).T.copy()


@given(st.floats(-9.9e8, 9.9e9), st.floats(1e-9, 1.0), st.sampled_from([-1, 1]), st.integers(-99, 999))
def test_the_usual_forms_are_rounded_as_float_does(large, small, sign, whole):
    assert fixed_point(columns(f"{large:14.3f}"), 3) == [float(f"{large:.3f}")]
    assert scientific(columns(f"{sign * small:22.12E}".replace("E", "D")), 12) == [float(f"{sign * small:.12E}")]
    assert fixed_point(columns(f"{whole:3d}"), None) == [whole]


@given(st.text(" -+.0159Ex", min_size=7, max_size=7))
def test_any_other_text_is_read_rightly_or_not_at_all(field):
    for value in (*(fixed_point(columns(field), places) for places in (2, None)), scientific(columns(field), 1)):
        assert np.isnan(value[0]) or value[0] == float(field)


@pytest.mark.parametrize("field", ["1 2.50", "1-2.50", "- 2.50", "--2.50", " 12.5 ", "      "])
def test_a_broken_field_is_not_read(field):
    assert np.isnan(fixed_point(columns(field), 2)[0])


def test_more_digits_than_a_float_holds_are_left_to_the_slow_reader():
    assert np.isnan(scientific(columns("0.12345678901234567E-03"), 17)[0])
