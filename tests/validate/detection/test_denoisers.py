import numpy as np
import pytest

from ura_validate.detection.denoisers import MaximumLikelihood, PosteriorMean
from ura_validate.numerics.linear import energy
from ura_validate.numerics.randomness import complex_normal


@pytest.mark.parametrize(
    "denoiser", [MaximumLikelihood(0.8), PosteriorMean(np.array([3.0, 0.8]), np.array([0.4, 0.6]))]
)
def test_the_onsager_term_is_the_denoisers_derivative(generator, denoiser):
    rows = 1.4 * complex_normal(generator, 400, 12).astype(complex)
    noise = np.ones(12)

    def estimate(rows):
        return (denoiser(energy(rows), noise, -3.0).gains * rows)[:, 0].sum()

    step = 1e-6 * np.eye(12)[0]
    derivative = ((estimate(rows + step) - estimate(rows)) - 1j * (estimate(rows + 1j * step) - estimate(rows))) / 2e-6
    assert denoiser(energy(rows), noise, -3.0).slopes[0] == pytest.approx(derivative.real, rel=1e-3)


def test_level_estimates(generator):
    levels = np.array([9.0, 3.0])
    energies = energy(complex_normal(generator, 2, 400)) * (1 + levels)[:, None]
    for denoiser in (MaximumLikelihood(3.0, levels), PosteriorMean(levels, np.full(2, 0.5), report_map=True)):
        assert denoiser(energies, np.ones(400), 0.0).powers.tolist() == [9, 3]
