import numpy as np
import pytest

from odengine.earth.orientation import ARCSECOND, packaged_orientation
from odengine.earth.time import DAY, SECOND, from_calendar, gps_minus_utc, to_gps


def test_a_leap_second_leaves_ut1_smooth_against_gps_time():
    before, after = to_gps([from_calendar(2016, 12, 31, 23, 59, 59), from_calendar(2017, 1, 1)], "UTC")
    assert after - before == 2 * SECOND
    assert gps_minus_utc([before, after]).tolist() == [17 * SECOND, 18 * SECOND]
    orientation = packaged_orientation(before - DAY, after + DAY)
    assert np.abs(np.diff(orientation.ut1_minus_gps)).max() < 0.003
    assert not orientation.warnings


def test_a_products_own_values_take_the_place_of_the_packaged_ones():
    epoch = int(to_gps(from_calendar(2016, 1, 5, 12), "UTC"))
    packaged, pole = packaged_orientation(epoch, epoch), np.array([[0.05, 0.26]]) * ARCSECOND
    given = packaged.overridden(np.array([57_392.5]), pole, np.array([0.07]), "own.erp").at(np.array([epoch]))
    assert given.pole == pytest.approx(pole, abs=1e-15)
    assert given.ut1_minus_gps == pytest.approx([0.07 - 17])


def test_a_date_beyond_the_table_is_warned_of():
    epoch = from_calendar(2060, 1, 1)
    (warning,) = packaged_orientation(epoch, epoch + DAY).warnings
    assert "held from then on" in warning
