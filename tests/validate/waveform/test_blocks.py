import numpy as np
import pytest

from ura_validate.detection.denoisers import MaximumLikelihood, PosteriorMean
from ura_validate.numerics.linear import energy, lmmse
from ura_validate.numerics.randomness import complex_normal
from ura_validate.polar import PolarCode
from ura_validate.receivers.combining import whitener, zero_forcing
from ura_validate.waveform import pilots as pilots_module
from ura_validate.waveform.modem import Modem
from ura_validate.waveform.pilots import DftPilots, GaussianPilots


@pytest.fixture
def generator():
    return np.random.default_rng(0)


@pytest.mark.parametrize(("kind", "fft_cost"), [(DftPilots, 0), (DftPilots, 1e9), (GaussianPilots, 0)])
def test_every_route_equals_the_dense_matrix(generator, monkeypatch, kind, fft_cost):
    monkeypatch.setattr(pilots_module, "_FFT_COST", fft_cost)
    pilots = kind(256, 40, generator)
    matrix = pilots.sequences(np.arange(256)).T
    signal, channels, indices = (
        complex_normal(generator, 40, 11),
        complex_normal(generator, 4, 11),
        np.array([3, 200, 3, 77]),
    )
    assert energy(matrix).sum(axis=0) == pytest.approx(40, rel=1e-5)
    assert pilots.energies(signal) == pytest.approx(energy(matrix.conj().T @ signal).sum(axis=1), rel=1e-4)
    assert pilots.correlate(indices, signal) == pytest.approx(matrix[:, indices].conj().T @ signal, abs=1e-4)
    assert pilots.synthesize(indices, channels) == pytest.approx(matrix[:, indices] @ channels, abs=1e-4)
    assert pilots.gram(indices) == pytest.approx(matrix[:, indices].conj().T @ matrix[:, indices], abs=1e-3)


def test_lmmse_equals_the_papers_form(generator):
    matrix, signal, powers = (
        complex_normal(generator, 20, 30),
        complex_normal(generator, 20, 4),
        generator.uniform(0.1, 2, 30),
    )
    expected = (matrix * powers).conj().T @ np.linalg.solve((matrix * powers) @ matrix.conj().T + np.eye(20), signal)
    assert lmmse(matrix.conj().T @ matrix, matrix.conj().T @ signal, powers) == pytest.approx(expected, abs=1e-3)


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


def test_scrambling_decorrelates_users_with_the_same_payload():
    symbols = Modem(PolarCode(84, 4096)).modulate(np.arange(40), np.zeros((40, 84), np.uint8))
    gram = np.abs(symbols @ symbols.conj().T) / 2048
    assert gram.diagonal() == pytest.approx(1, rel=1e-5)
    assert (gram - np.eye(40)).max() < 0.08
