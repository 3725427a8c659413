"""The curve of a polar code that has not been measured, from those that have."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ura_design.models.codes import CodeCurve, NormalApproximation, TabulatedCurve
from ura_design.units import FloatArray, to_db

_FITTED_MARGINS = np.array([-0.5, 0.5, 1.5, 2.5])
_DRAWN_MARGINS = np.linspace(-2, 3.5, 12)


class CodeSize(NamedTuple):
    """What decides whether the sent word is on the list. `word_bits` counts the payload and the CRC."""

    word_bits: int
    data_length: int
    list_size: int


def estimate_curve(size: CodeSize, measured: Iterable[tuple[CodeSize, CodeCurve]]) -> TabulatedCurve:
    """The normal approximation, plus a gap in dB that a regression over the measured codes gives for this size."""
    sizes, curves = zip(*measured, strict=True)
    traits = np.array([_traits(known) for known in sizes])
    gaps_db = np.concatenate(
        [
            to_db(curve.sinr_for(ndtr(-_FITTED_MARGINS))) - _ideal_db(known, _FITTED_MARGINS)
            for known, curve in zip(sizes, curves, strict=True)
        ]
    )
    weights, *_ = np.linalg.lstsq(np.vstack([_features(row, _FITTED_MARGINS) for row in traits]), gaps_db)
    # Beyond the measured sizes, the gap at their edge is a safer guess than a polynomial's continuation.
    own = np.clip(_traits(size), traits.min(axis=0), traits.max(axis=0))
    gap_db = np.maximum(_features(own, _DRAWN_MARGINS) @ weights, -1)
    sinr_db = np.maximum.accumulate(_ideal_db(size, _DRAWN_MARGINS) + gap_db) + 1e-6 * _DRAWN_MARGINS
    return TabulatedCurve(sinr_db, _DRAWN_MARGINS)


def _ideal_db(size: CodeSize, margins: FloatArray) -> FloatArray:
    """The SINR that the normal approximation needs. The added term stands for QPSK's loss at rates above 3/4."""
    sinr = NormalApproximation(size.word_bits, size.data_length).sinr_for(ndtr(-margins))
    return to_db(sinr) + 10 * max(size.word_bits / (2 * size.data_length) - 0.75, 0)


def _traits(size: CodeSize) -> list[float]:
    coded_bits = 2 * size.data_length
    rate = size.word_bits / coded_bits
    mismatch = np.sin(np.pi * (np.log2(coded_bits) % 1)) * rate**0.5
    return [(size.word_bits / 100) ** -0.5, rate**0.5, np.log2(size.list_size), mismatch]


def _features(traits: FloatArray, margins: FloatArray) -> FloatArray:
    shortness, rate, paths, mismatch = traits
    offset = [1, shortness, shortness**2, rate, rate**2, paths, paths**2, paths * shortness, paths * rate, mismatch]
    slope = [1, shortness, rate, paths, paths * shortness]
    return np.hstack([np.outer(np.ones_like(margins), offset), np.outer(margins, slope)])
