import numpy as np
import pytest

from ura_validate.numerics.linear import lmmse
from ura_validate.numerics.randomness import complex_normal


def test_lmmse_equals_the_papers_form(generator):
    matrix, signal, powers = (
        complex_normal(generator, 20, 30),
        complex_normal(generator, 20, 4),
        generator.uniform(0.1, 2, 30),
    )
    expected = (matrix * powers).conj().T @ np.linalg.solve((matrix * powers) @ matrix.conj().T + np.eye(20), signal)
    assert lmmse(matrix.conj().T @ matrix, matrix.conj().T @ signal, powers) == pytest.approx(expected, abs=1e-3)
