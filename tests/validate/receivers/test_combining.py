import numpy as np
import pytest

from ura_validate.numerics.randomness import complex_normal
from ura_validate.receivers.combining import whitener, zero_forcing


def test_zero_forcing_nulls_the_others(generator):
    channels, symbols = complex_normal(generator, 5, 8), complex_normal(generator, 5, 30)
    expected = symbols[:2] * np.linalg.norm(channels[:2], axis=1, keepdims=True)
    assert zero_forcing(channels, symbols.T @ channels, 2) == pytest.approx(expected, abs=1e-4)


def test_the_whitener_whitens(generator):
    signal = complex_normal(generator, 20_000, 4) @ (
        np.eye(4, dtype=np.complex64) + 2 * complex_normal(generator, 1, 4)
    )
    white = signal @ whitener(signal)
    assert white.conj().T @ white / 20_000 == pytest.approx(np.eye(4), abs=0.02)
