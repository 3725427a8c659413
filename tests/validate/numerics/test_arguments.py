"""Every block decodes or refuses."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ura_design import InputError
from ura_validate.numerics.linear import lmmse, spatial_spectrum
from ura_validate.polar import PolarCode
from ura_validate.waveform.modem import Modem
from ura_validate.waveform.pilots import DftPilots, GaussianPilots

CODE = PolarCode(20, 100, crc_bits=16, list_size=4)
PAYLOADS = np.random.default_rng(0).integers(2, size=(3, 20), dtype=np.uint8)
DFT, GAUSSIAN = (kind(16, 8, np.random.default_rng(0)) for kind in (DftPilots, GaussianPilots))


@given(st.sampled_from([1e-300, 1e-42, 1, 1e37, 1e300, np.inf]), st.sampled_from([0, 1e38, 1e300, np.inf]))
def test_llrs_of_any_size_decode(scale, certain):
    signs = 1.0 - 2.0 * CODE.encode(PAYLOADS)
    llrs = scale * signs
    llrs[:, ::7] = max(scale, certain) * signs[:, ::7]
    rows, found = CODE.decode(llrs)
    assert (rows.tolist(), found.tolist()) == ([0, 1, 2], PAYLOADS.tolist())


def test_symbols_of_any_size_decode_and_silence_gives_no_word():
    modem, indices = Modem(CODE), [5, 0, 9]
    symbols = modem.modulate(indices, PAYLOADS.astype(float))
    for scaled in (symbols * np.float32(3e38), symbols.astype(complex) * 1e200, symbols.astype(complex) * 1e-200):
        assert modem.decode(indices, scaled).payloads.tolist() == PAYLOADS.tolist()
    assert modem.decode(indices, symbols * np.float32([[1], [0], [1]])).rows.tolist() == [0, 2]


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: CODE.decode(np.full((2, 100), np.nan)), "row 0 .* NaN"),
        (lambda: CODE.decode(np.ones((2, 100), complex)), "real numbers"),
        (lambda: CODE.encode(np.ones((2, 1))), r"\(words, 20\); got \(2, 1\)"),
        (lambda: CODE.encode(np.ones((2, 21))), "shape"),
        (lambda: CODE.encode(np.full((2, 20), -1)), "only 0 and 1"),
        (lambda: PolarCode(20, 100, construction="best"), "construction"),
        (lambda: Modem(PolarCode(20, 101)), "even number"),
        (lambda: Modem(CODE).modulate([1], PAYLOADS), r"\(1, 20\)"),
        (lambda: Modem(CODE).modulate([1, 2, -3], PAYLOADS), "pilot indices"),
        (lambda: Modem(CODE).decode([1], np.ones((3, 50), np.complex64)), r"\(1, 50\)"),
        (lambda: Modem(CODE).decode([1], np.full((1, 50), np.nan, np.complex64)), "NaN"),
        (lambda: DFT.sequences([16]), "0 to 15"),
        (lambda: DFT.gram([0.5]), "whole numbers"),
        (lambda: DFT.energies(np.ones((7, 2))), r"\(8, antennas\)"),
        (lambda: DFT.synthesize([1, 2], np.ones((1, 4))), r"\(2, antennas\)"),
        (lambda: GAUSSIAN.sequences([-1]), "0 to 15"),
        (lambda: DftPilots(12, 8, np.random.default_rng(0)), "power of two"),
        (lambda: spatial_spectrum(np.full((8, 2), 1e30, np.complex64)), "too large"),
        (lambda: lmmse(np.eye(2), np.full((2, 1), np.nan), np.ones(2)), "NaN"),
        (lambda: lmmse(np.eye(2), np.ones((2, 1)), -np.ones(2)), "powers"),
    ],
)
def test_what_cannot_be_decoded_is_refused(call, words):
    with pytest.raises(InputError, match=words):
        call()
