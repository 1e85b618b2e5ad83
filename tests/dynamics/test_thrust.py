import numpy as np
import pytest

from odengine.dynamics import thrust

POINTS = np.array([100.0, 1330.0, 2590.0, 2770.0])
VALUES = 1e-5 * np.array([1.0, 3.0, -1.0, -8.0, -6.0, -2.0, 0.5, 1.0, 2.0, 0.0])


def test_the_acceleration_is_linear_between_turning_points_and_zero_outside():
    times = np.array([99.0, 100.0, 715.0, 1330.0, 1435.0, 2680.0, 2770.0, 2771.0])
    radial, along, cross = 1e5 * (thrust.acceleration_basis(POINTS, times) @ VALUES).T
    assert along[[0, 1, 2, 3, 5, 6, 7]] == pytest.approx([0, -1, -4.5, -8, -4, -2, 0])
    assert radial[[1, 4, 6]] == pytest.approx([1, 2, 3])
    assert cross[5] == pytest.approx(1.0)


def test_velocity_means_and_centre_agree_with_quadrature():
    middles = np.arange(0.05, 3000, 0.1)
    acceleration = thrust.acceleration_basis(POINTS, middles) @ VALUES
    delta_v = thrust.delta_v_basis(POINTS) @ VALUES
    assert delta_v == pytest.approx(0.1 * acceleration.sum(axis=0))
    means = thrust.mean_basis(POINTS, np.arange(0.0, 3001, 300)) @ VALUES
    assert means == pytest.approx(acceleration.reshape(10, -1, 3).mean(axis=1))
    centre = np.average(middles, weights=acceleration @ delta_v)
    assert thrust.burn_centre(POINTS, VALUES) == pytest.approx(centre, abs=0.05)


def test_steps_end_on_turning_points_even_where_two_coincide():
    points = np.array([0.3, 0.3, 17.0, 18.1])
    steps = thrust.burn_steps(points)
    assert np.isin(points, steps).all()
    assert 0 < np.diff(steps).min() <= np.diff(steps).max() <= 5
    assert thrust.delta_v_basis(points) @ thrust.CONSTANT == pytest.approx(17.8 * np.eye(3))
