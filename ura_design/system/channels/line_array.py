"""The statistics of the channels at a line array, from a seeded sample of their angular spectra."""

from functools import lru_cache

import numpy as np
from scipy import fft
from scipy.linalg import toeplitz

from ura_design.system.channels.statistics import channel_statistics
from ura_design.system.channels.table import ChannelStatistics
from ura_design.units import ComplexArray, FloatArray, IntArray, from_db

BEARINGS, _DRAWS = 500, 8
_ANGLES = np.linspace(-4.5, 4.5, 601)  # around the bearing, in standard deviations
_BINS_PER_BEAM = 4


@lru_cache(maxsize=32)
def line_array_statistics(
    antennas: int, spread_deg: float | None, sector_deg: float, rician_db: float | None
) -> ChannelStatistics:
    """The statistics of a sample with several draws at each bearing."""
    array, generator = LineArray(antennas, spread_deg, sector_deg, rician_db), np.random.default_rng(0)
    channels = np.vstack([array.draw(np.arange(BEARINGS), generator) for _ in range(_DRAWS)])
    # Two users may well share a bearing, so only a channel's correlation with itself is left out.
    return channel_statistics(array.covariance, channels, np.arange(len(channels)))


class LineArray:
    """Scattered power is Gaussian in each bin of sin θ, and one inverse FFT takes it to the antennas."""

    def __init__(self, antennas: int, spread_deg: float | None, sector_deg: float, rician_db: float | None) -> None:
        bearings = np.radians(sector_deg) * ((np.arange(BEARINGS) + 0.5) / BEARINGS - 0.5)
        spectra = _angular_spectra(bearings, spread_deg, fft.next_fast_len(_BINS_PER_BEAM * max(antennas, 16)))
        share = 0.0 if rician_db is None else 1 / (1 + from_db(-rician_db))
        direct = np.exp(1j * np.pi * np.outer(np.sin(bearings), np.arange(antennas)))
        by_lag = share * direct.mean(axis=0) + (1 - share) * _at_antennas(spectra.mean(axis=0), antennas)
        self.covariance: ComplexArray = toeplitz(by_lag.conj())  # the mean of hᴴh
        self._amplitudes, self._direct = np.sqrt(spectra * (1 - share) / 2).astype(np.float32), share**0.5 * direct

    def draw(self, bearings: IntArray, generator: np.random.Generator) -> ComplexArray:
        """Channels of mean power 1 at these of the sector's `BEARINGS` directions."""
        gains = generator.standard_normal((len(bearings), 2 * self._amplitudes.shape[1]), np.float32).view(np.complex64)
        scattered = _at_antennas(self._amplitudes[bearings] * gains, len(self.covariance))
        return (scattered + self._direct[bearings]).astype(np.complex64)


def _angular_spectra(bearings: FloatArray, spread_deg: float | None, bins: int) -> FloatArray:
    """Each bearing's share of power in each bin. Without a spread, the scattered part is white."""
    if spread_deg is None:
        return np.full((len(bearings), bins), 1 / bins)
    positions = np.sin(bearings[:, None] + np.radians(spread_deg) * _ANGLES) * bins / 2
    weights = np.broadcast_to(np.exp(-(_ANGLES**2) / 2), positions.shape)
    cells = np.arange(len(bearings))[:, None] * bins + np.rint(positions).astype(int) % bins
    return np.bincount(cells.ravel(), weights.ravel(), len(bearings) * bins).reshape(-1, bins) / weights[0].sum()


def _at_antennas(spectra: FloatArray | ComplexArray, antennas: int) -> ComplexArray:
    return fft.ifft(spectra, norm="forward")[..., :antennas]
