"""The Gram matrix of a set of pilots that changes little from one use to the next."""

import numpy as np

from ura_design.units import ComplexArray, IntArray
from ura_validate.numerics.gram import renew_gram
from ura_validate.waveform.pilots import DftPilots, Pilots, PilotShelf


class GramShelf(PilotShelf):
    """A shelf that also keeps its pilots' inner products. Only those of newcomers are worked out."""

    def __init__(self, pilots: Pilots) -> None:
        super().__init__(pilots)
        self._gram: ComplexArray = np.empty((0, 0), np.complex64)

    def gram(self, indices: IntArray) -> ComplexArray:
        """As `Pilots.gram`. An index may repeat."""
        if isinstance(self._pilots, DftPilots):  # it looks them up
            return self._pilots.gram(indices)
        changed, count = self._stock(np.unique(indices)), len(self._indices)
        if len(self._gram) < len(self._sequences):
            self._gram = np.empty((len(self._sequences), len(self._sequences)), np.complex64)
        renew_gram(self._gram[:count, :count], self._sequences[:count], changed)
        slots = self._slots(indices)
        return self._gram[slots].take(slots, axis=1)
