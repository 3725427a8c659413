import numpy as np
import pytest

from ura_validate.numerics.linear import energy
from ura_validate.numerics.randomness import complex_normal
from ura_validate.polar import PolarCode
from ura_validate.waveform import pilots as pilots_module
from ura_validate.waveform.modem import Modem
from ura_validate.waveform.pilots import DftPilots, GaussianPilots


@pytest.mark.parametrize(("kind", "fft_cost"), [(DftPilots, 0), (DftPilots, 1e9), (GaussianPilots, 0)])
def test_every_route_equals_the_dense_matrix(generator, monkeypatch, kind, fft_cost):
    monkeypatch.setattr(pilots_module, "FFT_COST", fft_cost)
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


def test_scrambling_decorrelates_users_with_the_same_payload():
    symbols = Modem(PolarCode(84, 4096)).modulate(np.arange(40), np.zeros((40, 84), np.uint8))
    gram = np.abs(symbols @ symbols.conj().T) / 2048
    assert gram.diagonal() == pytest.approx(1, rel=1e-5)
    assert (gram - np.eye(40)).max() < 0.08
