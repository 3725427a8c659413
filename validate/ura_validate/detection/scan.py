"""Finding the few pilots that are worth a closer look, among all N."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ura_design.units import ComplexArray, FloatArray, IntArray
from ura_validate.detection.denoisers import subspace_log_ratios
from ura_validate.numerics.linear import energy
from ura_validate.waveform.pilots import Pilots

_SAFE_DEVIATIONS = 4.5  # a row that moves further, once in thousands of scans, barely reaches the edge
_ROWS_PER_SCAN = 0.4  # times the pilot length: correlating so many more rows costs as much as a scan


class Look(NamedTuple):
    """Rows in rising order, their energies when they were last scanned, and which of them must be correlated."""

    rows: IntArray
    energies: FloatArray
    needed: NDArray[np.bool_]


def strongest_rows(scan: FloatArray, count: int) -> IntArray:
    """The `count` rows with the highest values, in rising order of their index."""
    return np.sort(np.argpartition(scan, -count)[-count:])


def whitened_scan(pilots: Pilots, residual: ComplexArray, noise: FloatArray) -> FloatArray:
    """Every row's whitened energy, and infinity for the rows that account for an outstanding direction."""
    whitened, outstanding = residual / np.sqrt(noise), noise > noise.min()
    scan = pilots.energies(whitened)
    if outstanding.any():
        energies = pilots.energies(whitened[:, outstanding]) / pilots.length**2
        scan[subspace_log_ratios(energies, outstanding.sum(), pilots.length) > 0] = np.inf
    return scan


class WhiteScan:
    """Scans of white residuals. One serves again while the residual has changed too little to hide a row that matters.

    Energies are over that of noise. A change of the share δ moves a row's amplitude by a normal √(δ/2M), and by δ.
    """

    def __init__(self, pilots: Pilots) -> None:
        self._pilots = pilots
        self._scanned: ComplexArray | None = None
        self._energies: FloatArray = np.empty(0)

    def look(self, white: ComplexArray, support: IntArray, count: int, live: float, ranked: float | None) -> Look:
        """At least `count` rows, with the support. Those from the energy `live` on must be correlated.

        The ranking must be right from the energy `ranked` on. If that is not known, the scan is made anew.
        """
        if self._scanned is not None and ranked is not None:
            change = float(energy(white - self._scanned).mean())
            amplitude = min(live, ranked) ** 0.5 - _SAFE_DEVIATIONS * (change / 2 / white.shape[1]) ** 0.5
            self._energies[support] = np.inf
            least = max(amplitude, 0) ** 2 - change
            doubtful = int(np.count_nonzero(self._energies >= least))
            if doubtful - len(support) < _ROWS_PER_SCAN * len(white):
                return self._strongest(max(count, doubtful), least)
        self._scanned, self._energies = white, self._pilots.energies(white / np.float32(white.size**0.5))
        self._energies[support] = np.inf
        return self._strongest(count, live)

    def _strongest(self, count: int, least: float) -> Look:
        rows = strongest_rows(self._energies, count)
        return Look(rows, self._energies[rows], self._energies[rows] >= least)
