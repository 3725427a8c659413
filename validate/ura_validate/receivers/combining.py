"""Combining the antennas into one stream of symbols per user. Channels are (users × antennas)."""

import numpy as np

from ura_design.units import ComplexArray
from ura_validate.numerics.linear import spatial_spectrum


def maximum_ratio(channels: ComplexArray, signal: ComplexArray) -> ComplexArray:
    """Symbols (users × n_d), matched to each user's channel."""
    return channels.conj() @ signal.T


def zero_forcing(channels: ComplexArray, signal: ComplexArray, count: int) -> ComplexArray:
    """Symbols of the first `count` users, with all the other channels nulled."""
    directions = channels / np.maximum(np.linalg.norm(channels, axis=1, keepdims=True), 1e-20)
    return np.linalg.pinv(directions).T[:count] @ signal.T


def whitener(signal: ComplexArray) -> ComplexArray:
    """The matrix that makes the signal spatially white. MRC after it is LMMSE combining.

    Sample eigenvalues spread even for white noise, so they are shrunk toward their mean by the share of their spread
    that sampling explains.
    """
    values, basis = spatial_spectrum(signal)
    samples, antennas = signal.shape
    shrinkage = min(1.0, antennas * values.mean() ** 2 / samples / max(values.var(), 1e-60))
    return basis / np.sqrt((1 - shrinkage) * values + shrinkage * values.mean()).astype(np.float32)
