import numpy as np
import pytest
from numpy.testing import assert_allclose

from odengine.earth.troposphere import mapping, pressure_and_temperature, zenith_delays
from odengine.errors import InputError

GREEN_BANK = (0.6708665767, -1.393397187)
JANUARY, JULY = 57415, 57598


def test_mapping_against_the_iers_test_case():
    hydrostatic, wet = mapping(*GREEN_BANK, 844.715, 55055, np.pi / 2 - np.array([1.278564131, 0]))
    assert_allclose(hydrostatic, [3.425245519339138678, 1], rtol=1e-13)
    assert_allclose(wet, [3.449589116182419257, 1], rtol=1e-13)


def test_pressure_and_temperature_against_the_iers_test_case():
    found = pressure_and_temperature(*GREEN_BANK, 812.546, 55055)
    assert_allclose(found, [918.0710638757363995, 19.31914181012882992], rtol=1e-13)


def test_zenith_delays_are_the_weight_of_the_air_and_of_its_vapour():
    """Refractivity integrated in closed form, for the test case's weather at 60% humidity."""
    hydrostatic, wet = zenith_delays(*GREEN_BANK, 812.546, 55055)
    assert hydrostatic == pytest.approx(77.604e-6 * 287.05 * 918.07 / 9.776, abs=1e-3)
    vapour_pressure, scale_height = 0.6 * 22.4, 2200
    assert wet == pytest.approx(0.3739 * vapour_pressure / 292.5**2 * scale_height, rel=0.1)


@pytest.mark.parametrize(("latitude", "winter", "summer"), [(60, JANUARY, JULY), (-70, JULY, JANUARY)])
def test_winter_air_is_drier_and_lies_lower_in_both_hemispheres(latitude, winter, summer):
    place, low = (np.radians(latitude), 2.0, 50.0), np.radians([5.0])
    assert zenith_delays(*place, winter)[1] < zenith_delays(*place, summer)[1] / 2
    assert 10.1 < mapping(*place, summer, low)[0] < mapping(*place, winter, low)[0] < 10.3


def test_the_hemispheres_join_at_the_equator():
    north, south = (mapping(latitude, 1.0, 0.0, JANUARY, np.radians([3.0])) for latitude in (1e-9, -1e-9))
    assert_allclose(north, south, rtol=1e-9)


@pytest.mark.parametrize("height", [470e3, -6.3e6, np.nan])
def test_a_receiver_off_the_ground_is_refused(height):
    with pytest.raises(InputError, match="is for ground stations"):
        zenith_delays(*GREEN_BANK, height, JULY)
