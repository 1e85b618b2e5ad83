import numpy as np
import pytest

from odengine.methods.solution import Residuals
from odengine.quality.residuals import assess_residuals


def test_rejected_residuals_are_counted_but_stay_out_of_the_statistics():
    satellite, value = np.array(["G07", "G07", "G07", "C01"]), np.array([0.1, 0.7, 50.0, -9.0])
    elevation, used = np.radians([11, 14, 61, 90]), np.array([True, True, False, False])
    quality = assess_residuals(Residuals("code", np.arange(4), satellite, value, elevation, np.zeros(4), used))
    overall = quality.overall
    assert (overall.used, overall.rejected, overall.mean, overall.rms) == pytest.approx((2, 2, 0.4, 0.5))
    assert {name: tally.rejected for name, tally in quality.by_satellite.items()} == {"C01": 1, "G07": 1}
    assert np.isnan(quality.by_satellite["C01"].rms)
    assert {edge: tally.used for edge, tally in quality.by_elevation.items()} == {10: 2, 60: 0, 85: 0}
