"""Whole numbers as short strings, which ``unpack`` in scoring.mjs reads.

A number is written five bits a character, lowest first. The sixth bit says that more follow.
Unlike base64 of bytes, this keeps repeats visible to a web server's compression.
"""

import string

import numpy as np
from numpy.typing import ArrayLike

_DIGITS = np.frombuffer(f"{string.ascii_letters}{string.digits}-_".encode(), np.uint8)
_BITS = 5
_MORE = 1 << _BITS


def pack(numbers: ArrayLike) -> str:
    """For numbers from 0 to below 2**32."""
    numbers = np.asarray(numbers, np.int64).ravel()
    sizes = np.maximum(-(-np.frexp(numbers)[1] // _BITS), 1)
    starts, digits = np.cumsum(sizes) - sizes, np.empty(sizes.sum(), np.uint8)
    for place in range(sizes.max(initial=0)):
        own = sizes > place
        bits = (numbers[own] >> _BITS * place) % _MORE
        digits[starts[own] + place] = bits + _MORE * (sizes[own] > place + 1)
    return _DIGITS[digits].tobytes().decode()


def pack_steps(numbers: ArrayLike) -> str:
    """For numbers that lie near their neighbours. An odd code is a step down."""
    steps = np.diff(np.asarray(numbers, np.int64).ravel(), prepend=0)
    return pack(2 * np.abs(steps) - (steps < 0))
