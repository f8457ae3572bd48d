"""Vector powers. The maths library's `pow` would take the lanes one at a time."""

import math

from parflow.simd.lanes import Lanes, binary_exponent, kernel, nearest_whole, pointwise, power_of_two, spread

_LN2 = math.log(2)
_ROOT2 = math.sqrt(2)
_ATANH_SERIES = tuple(1 / k for k in range(21, 0, -2))
_EXP_SERIES = tuple(1 / math.factorial(k) for k in range(13, -1, -1))


@pointwise
def whole_power(base: Lanes, exponent: int) -> Lanes:
    """base ** exponent by repeated squaring, for exponent >= 0."""
    result = spread(1.0)
    while exponent:
        if exponent & 1:
            result *= base
        base *= base
        exponent >>= 1
    return result


@pointwise
def _polynomial(coefficients: tuple[float, ...], x: Lanes) -> Lanes:
    result = spread(0.0)
    for coefficient in coefficients:
        result = result * x + coefficient
    return result


@kernel
def log(x: Lanes) -> Lanes:
    exponent = binary_exponent(x * _ROOT2)
    mantissa = x * power_of_two(-exponent)
    s = (mantissa - 1.0) / (mantissa + 1.0)
    return exponent * _LN2 + 2.0 * s * _polynomial(_ATANH_SERIES, s * s)


@kernel
def exp(x: Lanes) -> Lanes:
    exponent = nearest_whole(x * (1 / _LN2))
    return power_of_two(exponent) * _polynomial(_EXP_SERIES, x - exponent * _LN2)
