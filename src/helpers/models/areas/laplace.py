"""The compiled loops of the area likelihood: one area, at one point, at a time.

All that they call is in this file, since numba's cache notices a change to no other.
"""

import math
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

import numba
import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy import special

DAYS = 30  # of the delay
PHI, MEANLOG, SDLOG = range(3)
ODDS, ADDITION, EXPOSURE, BY_MEANLOG, BY_SDLOG, DELAY = range(6)  # the rows of `by_day`
LARGEST_STEP = (1.0, 0.5, 0.4)  # in an area's intercept, meanlog and sdlog
LOG_DAYS = np.log(np.arange(1, DAYS + 3))  # two more fill the last vector


# Sums may be reordered, so that they vectorise. NaN and infinity keep their meaning.
_compiled: Any = partial(numba.njit, fastmath={"reassoc", "contract", "nsz"}, error_model="numpy")
_inner = _compiled(forceinline=True)


def _kept(function: Callable[..., None]) -> Callable[..., None]:
    """Compiled with all that it calls, and kept on disk if that can be done."""
    versions = [_compiled(function)]
    with suppress(RuntimeError):  # there is nowhere to write
        versions.append(_compiled(function, cache=True))

    def call(*arguments: Any) -> None:
        try:
            versions[-1](*arguments)
        except OSError:  # such as a full quota, which numba meets only once it has compiled
            del versions[1:]
            versions[0](*arguments)

    return call


# A call to the C library would stop a loop from vectorising, so these three are polynomials.
_ATANH = tuple(2 / np.arange(1, 17, 2))
_EXP = tuple(1 / special.factorial(np.arange(16)))
_MILLS = Chebyshev.interpolate(lambda t: special.erfcx((8 / (t + 1) - 4) / 2**0.5) / (t + 1), 15)
_TAIL = tuple(_MILLS.convert(kind=Polynomial).coef.astype(float) / 2)


@_inner
def _eight_terms(c: tuple[float, ...], x: float) -> float:
    """A polynomial, grouped so that the processor can work on its parts at once."""
    square = x * x
    low = c[0] + c[1] * x + (c[2] + c[3] * x) * square
    return low + (c[4] + c[5] * x + (c[6] + c[7] * x) * square) * (square * square)


@_inner
def _sixteen_terms(c: tuple[float, ...], x: float) -> float:
    return _eight_terms(c, x) + _eight_terms(c[8:], x) * x**8


@_inner
def log(x: float) -> float:
    bits = np.float64(x).view(np.int64)
    power = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves x / 2^power within a factor of √2 of 1
    rest = np.int64(bits - (power << 52)).view(np.float64)
    s = (rest - 1) / (rest + 1)
    value = np.int32(power) * math.log(2) + s * _eight_terms(_ATANH, s * s)
    return float(value) if (x > 0) & (x < math.inf) else math.nan


@_inner
def exp(x: float) -> float:
    """The exponential, which levels off beyond ±700."""
    x = -700.0 if x < -700 else 700.0 if x > 700 else x
    power = np.floor(x * (1 / math.log(2)) + 0.5)
    scale = np.int64((np.int32(power) + 1023) << 52).view(np.float64)
    return float(scale * _sixteen_terms(_EXP, x - power * math.log(2)))


@_inner
def normal(z: float) -> tuple[float, float]:
    """The standard normal's distribution function and density."""
    bell, t = exp(-0.5 * z * z), 8 / (4 + abs(z))
    tail = bell * t * _sixteen_terms(_TAIL, t - 1)
    return (tail if z < 0 else 1 - tail), bell * (2 * math.pi) ** -0.5


@_inner
def _delay(meanlog: float, sdlog: float, stretch: float, delay: np.ndarray) -> None:
    """Fill `delay` with each day's probability, and its slopes by an area's two effects."""
    steep = 1 / (sdlog * stretch)
    for day in range(len(LOG_DAYS)):
        z = (LOG_DAYS[day] - meanlog) * steep
        below, density = normal(z)
        delay[0, day], delay[1, day], delay[2, day] = below, density, density * z
    scale, first, second = 1 / delay[0, DAYS - 1], delay[1, DAYS - 1], delay[2, DAYS - 1]
    a = b = c = 0.0
    for day in range(DAYS):
        below = delay[0, day] * scale
        by_meanlog = (below * first - delay[1, day]) * scale * steep
        by_sdlog = (below * second - delay[2, day]) * scale * steep * stretch
        delay[0, day], delay[1, day], delay[2, day] = below - a, by_meanlog - b, by_sdlog - c
        a, b, c = below, by_meanlog, by_sdlog


@_inner
def _combine(weights: np.ndarray, rows: np.ndarray, out: np.ndarray) -> None:
    """`weights @ rows`, ten rows at a time while they last."""
    days = rows.shape[1]
    for t in range(days):
        out[t] = 0.0
    whole = len(rows) - len(rows) % 10
    for first in range(0, whole, 10):
        ten, those = weights[first:], rows[first:]
        for t in range(days):
            total = out[t]
            for row in range(10):
                total += ten[row] * those[row, t]
            out[t] = total
    for row in range(whole, len(rows)):
        for t in range(days):
            out[t] += weights[row] * rows[row, t]


@_compiled
def _expose(
    history: np.ndarray, meanlog: float, sdlog: float, at: np.ndarray, by_day: np.ndarray
) -> None:
    """Delay an area's cases by its own delay, with the slopes by that delay's two effects."""
    # To first order this adds the effect to sdlog, but it can never reach zero.
    delay = by_day[DELAY:]
    _delay(meanlog + at[1], sdlog, math.exp(at[2] / sdlog), delay)
    for k in range(3):
        _combine(delay[k], history, by_day[EXPOSURE + k])


@_compiled
def _measure(
    observed: np.ndarray,
    by_day: np.ndarray,
    phi: float,
    precision: np.ndarray,
    at: np.ndarray,
    out: np.ndarray,
) -> float:
    """The log density of the effects `at`. `out` gets its information, and below that its score."""
    shift, inverse, local = math.exp(-at[0]), 1 / phi, precision[1] > 0
    height = s0 = s1 = s2 = i00 = i10 = i11 = i20 = i21 = i22 = 0.0
    for t in range(len(observed)):
        ratio = 1 / (1 + by_day[ODDS, t] * shift)
        explained = by_day[EXPOSURE, t] * ratio
        mean = explained + by_day[ADDITION, t]
        spread = 1 + mean * inverse
        weight, slope = 1 / (mean * spread), explained * (1 - ratio)
        height += observed[t] * log(mean * inverse) - (observed[t] + phi) * log(spread)
        residual = (observed[t] - mean) * weight
        s0 += slope * residual
        i00 += slope * slope * weight
        if local:
            first, second = by_day[BY_MEANLOG, t] * ratio, by_day[BY_SDLOG, t] * ratio
            s1 += first * residual
            s2 += second * residual
            i10 += first * weight * slope
            i11 += first * weight * first
            i20 += second * weight * slope
            i21 += second * weight * first
            i22 += second * weight * second
    out[0, 0], out[0, 1], out[0, 2] = i00, i10, i20
    out[1, 0], out[1, 1], out[1, 2] = i10, i11, i21
    out[2, 0], out[2, 1], out[2, 2] = i20, i21, i22
    out[3, 0], out[3, 1], out[3, 2] = s0, s1, s2
    for i in range(3):
        height -= 0.5 * precision[i] * at[i] ** 2
        out[3, i] -= precision[i] * at[i]
        out[i, i] += precision[i]
        if precision[i] == 0:  # the model has no such effect, so it stays at 0
            for j in range(3):
                out[i, j] = out[j, i] = i == j
            out[3, i] = 0
    return height


@_inner
def _invert(matrix: np.ndarray, out: np.ndarray) -> float:
    """Put the inverse of a symmetric 3 by 3 matrix in `out`, and return the determinant."""
    a, b, c, d, e, f = (
        matrix[0, 0], matrix[0, 1], matrix[0, 2], matrix[1, 1], matrix[1, 2], matrix[2, 2]
    )  # fmt: skip
    determinant = a * (d * f - e * e) + b * (c * e - b * f) + c * (b * e - c * d)
    scale = 1 / determinant
    out[0, 0], out[1, 1] = (d * f - e * e) * scale, (a * f - c * c) * scale
    out[2, 2] = (a * d - b * b) * scale
    out[0, 1] = out[1, 0] = (c * e - b * f) * scale
    out[0, 2] = out[2, 0] = (b * e - c * d) * scale
    out[1, 2] = out[2, 1] = (b * c - a * e) * scale
    return float(determinant)


@_inner
def _dot(a: np.ndarray, b: np.ndarray) -> float:
    return float(a[0] * b[0] + a[1] * b[1] + a[2] * b[2])


@_inner
def _update(inverse: np.ndarray, step: np.ndarray, change: np.ndarray) -> None:
    """The BFGS update, skipped if the last step met no curvature."""
    curvature = _dot(step, change)
    if curvature > 1e-14:
        turned = _dot(inverse[0], change), _dot(inverse[1], change), _dot(inverse[2], change)
        along = (
            1 + (turned[0] * change[0] + turned[1] * change[1] + turned[2] * change[2]) / curvature
        )
        for i in range(3):
            for j in range(3):
                cross = turned[i] * step[j] + step[i] * turned[j]
                inverse[i, j] += (along * step[i] * step[j] - cross) / curvature


@_compiled
def _climb(
    observed: np.ndarray,
    history: np.ndarray,
    by_day: np.ndarray,
    values: np.ndarray,
    precision: np.ndarray,
    at: np.ndarray,
    here: np.ndarray,
    work: np.ndarray,
    tolerance: float,
) -> float:
    """Move one area's effects `at` to their mode by BFGS, and integrate over them there."""
    trial, inverse, step, there, change = work[:4], work[4:7], work[7], work[8], work[9]
    height, reach = -math.inf, 1.0
    for i in range(3):
        there[i] = at[i]
    for attempt in range(26):
        if precision[1] > 0:
            _expose(history, values[MEANLOG], values[SDLOG], there, by_day)
        found = _measure(observed, by_day, values[PHI], precision, there, trial)
        if attempt == 0 or found >= height - 1e-9:
            height, reach = found, 1.0
            for i in range(3):
                at[i], change[i] = there[i], here[3, i] - trial[3, i]
                for j in range(4):
                    here[j, i] = trial[j, i]
            if attempt:
                _update(inverse, step, change)
            else:
                _invert(here, inverse)
        else:
            reach /= 3
        longest = 1.0
        for i in range(3):
            step[i] = _dot(inverse[i], here[3])
            longest = max(longest, abs(step[i]) / LARGEST_STEP[i])
        if not _dot(step, here[3]) * reach > tolerance:
            break
        for i in range(3):
            step[i] *= reach / longest
            there[i] = at[i] + step[i]
    return height - 0.5 * math.log(_invert(here, inverse))


@_kept
def integrate(
    observed: np.ndarray,
    bases: tuple[np.ndarray, np.ndarray, np.ndarray],
    weights: tuple[np.ndarray, np.ndarray, np.ndarray],
    values: np.ndarray,
    precision: np.ndarray,
    effects: np.ndarray,
    state: np.ndarray,
    logs: np.ndarray,
    tolerance: float,
) -> None:
    """Put each area's log integral at each point in `logs`, and move its `effects` to their mode.

    `bases` and `weights` make the odds against, the addition and the exposure, in that order.
    `values` are phi, meanlog and sdlog. `state` gets the information, and below it the score.
    """
    by_day = np.zeros((DELAY + 3, max(observed.shape[1], len(LOG_DAYS))))
    work = np.zeros((10, 3))
    for area in range(len(observed)):  # outermost, so that its history stays in the cache
        for point in range(len(logs)):
            for k in range(2 if precision[point, 1] > 0 else 3):
                _combine(weights[k][point], bases[k][area], by_day[k])
            for t in range(observed.shape[1]):
                by_day[ODDS, t] = exp(-by_day[ODDS, t])
            logs[point, area] = _climb(
                observed[area], bases[EXPOSURE][area], by_day, values[point], precision[point],
                effects[point, area], state[point, area], work, tolerance,
            )  # fmt: skip
