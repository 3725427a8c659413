"""Gram matrices S̄·Sᵀ of sequences S, which are rows."""

import numpy as np
from scipy.linalg.blas import cherk

from ura_design.units import ComplexArray, IntArray


def gram_of(sequences: ComplexArray) -> ComplexArray:
    """The matrix, of which only one triangle is worked out."""
    if sequences.dtype != np.complex64 or not sequences.size:
        return sequences.conj() @ sequences.T
    # BLAS takes columns, and either call leaves the conjugate on and below the diagonal.
    gram = cherk(1.0, sequences, lower=1) if sequences.flags.f_contiguous else cherk(1.0, sequences.T, trans=2).T
    return gram.conj() + np.tril(gram, -1).T


def renew_gram(gram: ComplexArray, sequences: ComplexArray, changed: IntArray) -> None:
    """Bring the matrix up to date in place, once these of its sequences have changed."""
    if 2 * len(changed) > len(sequences):
        gram[:] = gram_of(sequences)
    elif len(changed):
        gram[changed] = rows = sequences[changed].conj() @ sequences.T
        gram[:, changed] = rows.conj().T
