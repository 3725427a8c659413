"""The detector's short cuts leave its results as they are."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ura_design import Scenario
from ura_design.system.policy import Plan
from ura_validate.channel import receive_pilots
from ura_validate.detection.scan import strongest_rows
from ura_validate.link import Link
from ura_validate.numerics.randomness import complex_normal
from ura_validate.options import LinkOptions
from ura_validate.waveform.dft_energies import DftEnergies
from ura_validate.waveform.pilots import DftPilots, PilotShelf


@given(st.integers(1, 900), st.integers(0, 99))
def test_the_strongest_rows_are_those_of_a_full_sort(count, seed):
    scan = np.random.default_rng(seed).random(20_000)
    scan[:: 16 + seed % 2] += seed % 3  # the sample must not mislead
    assert strongest_rows(scan, count).tolist() == sorted(np.argsort(scan)[-count:])


@given(st.integers(1, 11), st.floats(0.01, 1), st.integers(0, 99))
def test_energies_by_distance_are_those_of_the_dense_matrix(bits, filled, seed):
    generator, count = np.random.default_rng(seed), 1 << bits
    rows = np.sort(generator.choice(count, min(int(filled * count) + 1, count, 150), replace=False))
    signal = complex_normal(generator, len(rows), 3)
    dense = (np.abs(np.exp(-2j * np.pi * np.outer(np.arange(count), rows) / count) @ signal) ** 2).sum(axis=1)
    assert DftEnergies(count, rows)(signal) == pytest.approx(dense, abs=1e-4 * dense.mean())


def test_a_shelf_gives_the_products_of_any_run_of_sets(generator):
    pilots, signal = DftPilots(1 << 18, 64, generator), complex_normal(generator, 64, 4)
    shelf, pool = PilotShelf(pilots), generator.choice(1 << 18, 60, replace=False)
    for count in (10, 14, 40, 5, 0, 30):
        indices, channels = np.sort(generator.choice(pool, count, replace=False)), complex_normal(generator, count, 4)
        assert shelf.correlate(indices, signal) == pytest.approx(pilots.correlate(indices, signal), abs=1e-4)
        assert shelf.synthesize(indices[1:], channels[1:]) == pytest.approx(
            pilots.synthesize(indices[1:], channels[1:]), abs=1e-4
        )
    assert pilots.sequences(pool) @ pilots.sequences(pool).conj().T == pytest.approx(pilots.gram(pool).conj(), abs=1e-3)


@pytest.mark.parametrize("detector", ["ml", "pme"])
@pytest.mark.parametrize("users", [10, 150])
def test_white_noise_gives_the_ranking_of_the_general_route(detector, users, generator):
    link = Link(
        Scenario(users=users, pilot_length=256, pilot_bits=13, antennas=24), Plan(), -4, LinkOptions(detector=detector)
    )
    quick = link.detector()
    general = replace(quick, denoiser=lambda *arguments: quick.denoiser(*arguments))
    for index in range(4):
        signal = receive_pilots(link.users(index, generator), quick.pilots, generator)
        first, second = (each.detect(signal, users).strongest(users) for each in (quick, general))
        assert set(first.indices) == set(second.indices)
        assert first.powers == pytest.approx(second.powers, rel=0.01)
