"""The Earth's gravity field. The central term and J2 stand apart, since they alone need every integration stage."""

import math
from dataclasses import dataclass
from importlib.resources import files
from typing import NamedTuple

import numpy as np

from odengine.arrays import Floats, kernel, summing_kernel
from odengine.vectors import Vector, add_scaled, dot, norm, scale

EARTH_OBLATENESS = 4.40417e10
"""J2 × radius², for short shifts that need no model of their own."""


@dataclass(frozen=True)
class Geopotential:
    name: str
    gm: float
    radius: float
    coefficients: Floats  # (2, d + 1, d + 1) fully normalised, tide-free C and S by degree and order


class Harmonics(NamedTuple):
    gm: float
    radius: float
    j2: float
    coefficients: Floats  # (2, d + 1, d + 1) without the central term and J2
    recursion: Floats  # (3, d + 1, d + 1) from `recursion_factors`


def egm2008() -> Geopotential:
    """EGM2008 to degree 120 (Pavlis, Holmes, Kenyon and Factor, 2012; coefficients by the US NGA)."""
    with files("odengine.dynamics").joinpath("tables/egm2008.npz").open("rb") as file, np.load(file) as table:
        return Geopotential(
            "EGM2008", float(table["gm"]), float(table["radius"]), np.stack([table["cosine"], table["sine"]])
        )


def truncate(field: Geopotential, degree: int, recursion_degree: int = 0) -> Harmonics:
    """The field to a degree and order. `recursion_degree` makes room for tides of a higher degree."""
    coefficients = field.coefficients[:, : degree + 1, : degree + 1].copy()
    j2 = -math.sqrt(5) * float(coefficients[0, 2, 0])
    coefficients[:, :2] = 0
    coefficients[0, 2, 0] = 0
    return Harmonics(field.gm, field.radius, j2, coefficients, recursion_factors(max(degree, recursion_degree)))


def recursion_factors(degree: int) -> Floats:
    """For normalised derived Legendre functions: A(n,m) = a u A(n−1,m) − b A(n−2,m), and A'(n,m) = c A(n,m+1).

    The diagonal of a holds A(n,n) itself.
    """
    factors = np.zeros((3, degree + 1, degree + 1))
    n, m = np.tril_indices(degree + 1, -1)
    factors[0, n, m] = np.sqrt((2 * n + 1) * (2 * n - 1) / ((n - m) * (n + m)))
    factors[1, n, m] = np.sqrt((2 * n + 1) * (n + m - 1) * (n - m - 1) / (np.abs(2 * n - 3) * (n + m) * (n - m)))
    factors[2, n, m] = np.sqrt((n - m) * (n + m + 1) / np.where(m == 0, 2, 1))
    n = np.arange(1, degree + 1)
    factors[0, n, n] = np.sqrt(2) * np.cumprod(np.sqrt((2 * n + 1) / (2 * n)))
    return factors


@summing_kernel
def harmonic_acceleration(
    position: Vector, gm: float, radius: float, coefficients: Floats, recursion: Floats
) -> Vector:
    """Earth-fixed acceleration of degrees 1 and up, in Pines' (1973) form, which is regular at the poles.

    Each degree is one pass over all orders with no dependence between them, so that it runs on vector units.
    """
    degree = coefficients.shape[1] - 1
    r = norm(position)
    s, t, u = scale(position, 1 / r)
    work = np.zeros((6, degree + 2))
    real, imaginary, real_slope, imaginary_slope, row, older = work[0], work[1], work[2], work[3], work[4], work[5]
    real[0] = row[0] = 1.0
    for m in range(1, degree + 1):  # (s + it)^m and its derivative
        real[m] = s * real[m - 1] - t * imaginary[m - 1]
        imaginary[m] = s * imaginary[m - 1] + t * real[m - 1]
        real_slope[m], imaginary_slope[m] = m * real[m - 1], m * imaginary[m - 1]
    a1 = a2 = a3 = a4 = 0.0
    size = gm / (r * r)
    for n in range(1, degree + 1):
        a, b, c, cosine, sine = (
            recursion[0, n],
            recursion[1, n],
            recursion[2, n],
            coefficients[0, n],
            coefficients[1, n],
        )
        for m in range(n):
            older[m] = a[m] * u * row[m] - b[m] * older[m]
        older[n] = a[n]
        row, older = older, row
        next_order = row[1:]
        s1 = s2 = s3 = s4 = 0.0
        for m in range(n + 1):
            d = cosine[m] * real[m] + sine[m] * imaginary[m]
            s1 += row[m] * (cosine[m] * real_slope[m] + sine[m] * imaginary_slope[m])
            s2 += row[m] * (sine[m] * real_slope[m] - cosine[m] * imaginary_slope[m])
            s3 += c[m] * next_order[m] * d
            s4 += row[m] * d
        size *= radius / r
        a1, a2, a3, a4 = a1 + size * s1, a2 + size * s2, a3 + size * s3, a4 - size * (n + 1) * s4
    return add_scaled((a1, a2, a3), (s, t, u), a4 - s * a1 - t * a2 - u * a3)


@kernel
def main_acceleration(position: Vector, pole: Vector, gm: float, oblateness: float) -> Vector:
    """The central term and J2. `oblateness` is J2 × radius²; `pole` is the Earth-fixed z-axis."""
    r2 = dot(position, position)
    z = dot(position, pole)
    central = -gm / (r2 * math.sqrt(r2))
    k = 1.5 * oblateness / r2
    return add_scaled(scale(position, central * (1 + k * (1 - 5 * z * z / r2))), pole, 2 * central * k * z)


@kernel
def main_gradient(position: Vector, pole: Vector, gm: float, oblateness: float, gradient: Floats) -> None:
    """Write the derivative of `main_acceleration` by position into `gradient` (3, 3)."""
    r = norm(position)
    e = scale(position, 1 / r)
    z = dot(e, pole)
    central, k = -gm / r**3, 1.5 * oblateness / (r * r)
    for i in range(3):
        for j in range(3):
            mixed = 2 * pole[i] * pole[j] - 10 * z * (e[i] * pole[j] + pole[i] * e[j])
            gradient[i, j] = central * (e[i] * e[j] * (k * (35 * z * z - 5) - 3) + k * mixed)
        gradient[i, i] += central * (1 + k * (1 - 5 * z * z))


@kernel
def third_body_acceleration(position: Vector, body: Vector, gm: float) -> Vector:
    """A body's pull on the satellite less its pull on the Earth."""
    relative = add_scaled(body, position, -1.0)
    return add_scaled(scale(relative, gm / norm(relative) ** 3), body, -gm / norm(body) ** 3)
