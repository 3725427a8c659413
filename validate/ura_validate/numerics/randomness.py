"""Random draws that depend on the seed and the frame's index, and on nothing else."""

import numpy as np

from ura_design.units import ComplexArray


def frame_generator(seed: int, index: int) -> np.random.Generator:
    """The generator of one frame."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(0, index)))


def effect_generator(seed: int, index: int, effect: str) -> np.random.Generator:
    """A generator for one effect in one frame. Switching the effect on leaves the frame's other draws as they are."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(2, index, *effect.encode())))


def codebook_generator(seed: int) -> np.random.Generator:
    """The generator of the pilots, which all frames of a run share."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(1,)))


def complex_normal(generator: np.random.Generator, rows: int, columns: int) -> ComplexArray:
    """Independent circular normal entries of power 1."""
    parts = generator.standard_normal((rows, 2 * columns), np.float32)
    parts *= np.float32(0.5**0.5)
    return parts.view(np.complex64)
