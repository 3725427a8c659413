import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ura_design import Scenario
from ura_validate import code_curve
from ura_validate.polar import PolarCode
from ura_validate.polar.crc import append_crc, check_columns
from ura_validate.polar.decoder import list_paths


def test_the_crc_matches_its_standard_check_value():
    bits = np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None, :]
    assert np.packbits(append_crc(bits, check_columns(88, 16))[0, -16:]).tobytes().hex() == "d0db"  # CRC-16/T10-DIF


def test_encoding_is_the_kronecker_transform():
    code = PolarCode(10, 32, crc_bits=0)
    matrix = np.array([[1]])
    for _ in range(5):
        matrix = np.kron([[1, 0], [1, 1]], matrix)
    assert (code.encode(np.eye(10, dtype=np.uint8)) == matrix[code.positions]).all()


@given(st.integers(1, 60), st.integers(0, 400), st.sampled_from([0, 5, 8, 16, 32]), st.integers(1, 40), st.booleans())
def test_clean_words_of_any_size_come_back(payload_bits, spare_bits, crc_bits, list_size, gaussian):
    construction = "ga" if gaussian else "bhattacharyya"
    code = PolarCode(payload_bits, payload_bits + crc_bits + spare_bits, crc_bits, list_size, construction)
    payloads = np.random.default_rng(0).integers(2, size=(3, payload_bits), dtype=np.uint8)
    rows, found = code.decode(1.0 - 2.0 * code.encode(payloads))
    assert (found[np.searchsorted(rows, range(3))] == payloads).all()


@pytest.mark.parametrize("coded_bits", [16, 23, 64, 100])
def test_a_full_list_is_maximum_likelihood(coded_bits):
    code = PolarCode(6, coded_bits, crc_bits=0, list_size=64)
    payloads = np.array(list(itertools.product([0, 1], repeat=6)), np.uint8)
    llrs = np.random.default_rng(0).normal(size=(200, coded_bits))
    likeliest = (llrs @ (1.0 - 2.0 * code.encode(payloads)).T).argmax(axis=1)
    assert (code.decode(llrs).payloads == payloads[likeliest]).all()


def test_the_scale_of_the_llrs_is_free():
    code = PolarCode(20, 128, crc_bits=4)
    llrs = np.random.default_rng(0).normal(0.5, 1, (50, 128))
    assert np.array_equal(code.decode(llrs).payloads, code.decode(llrs * 2.0**-30).payloads)


def test_the_default_code_has_the_known_positions_and_least_weight():
    code = PolarCode(84, 4096)
    assert code.positions[:8].tolist() == [2047, 3070, 3071, 3575, 3579, 3581, 3582, 3583]
    assert min(2 ** int(position).bit_count() for position in code.positions) == 256


@pytest.mark.parametrize(
    ("scenario", "rates", "frames"),
    [
        ({}, {-1: 0.63, -0.5: 0.40, 0: 0.188, 0.5: 0.061, 1: 0.012}, 3000),
        # AFF3CT's published rates, from aff3ct/error_rate_references.
        ({"message_bits": 2064, "crc_bits": 0, "list_size": 1}, {1.5: 0.210, 2.0: 0.0169}, 3000),
        ({"message_bits": 1040, "data_length": 1024, "crc_bits": 32}, {1.0: 0.232, 1.2: 0.0711}, 1000),
    ],
)
def test_known_frame_error_rates(scenario, rates, frames):
    curve = code_curve(Scenario(**scenario), ebn0_db=list(rates), frames=frames, workers=1)
    for point, known in zip(curve.points, rates.values(), strict=True):
        assert point.error == pytest.approx(known, abs=3.5 * np.sqrt(known * (1 - known) / frames) + 0.03 * known)


def test_bhattacharyya_is_a_little_worse():
    errors = [
        code_curve(ebn0_db=0, frames=3000, workers=1, construction=c).points[0].error for c in ("ga", "bhattacharyya")
    ]
    assert errors[0] < errors[1] < 1.6 * errors[0]


@pytest.mark.parametrize("crc_bits", range(8, 16))
def test_a_short_crc_stops_the_neighbours_of_a_true_word(crc_bits, generator):
    code = PolarCode(80, 2048, crc_bits)
    _, found = code.decode(generator.normal(0.37, 1, (400, 2048)).astype(np.float32))
    assert found.any(axis=1).sum() <= 2 + 400 * 31 / 2**crc_bits


@pytest.mark.parametrize("list_size", [16, 32, 40, 64])
def test_a_list_holds_the_likeliest_words_in_order(list_size, generator):
    code, llrs = PolarCode(4, 64, crc_bits=2, list_size=list_size), generator.normal(size=(30, 64)).astype(np.float32)
    words = (np.arange(64)[:, None] >> np.arange(6) & 1).astype(np.uint8)
    contradicted = np.maximum(-llrs[:, None, :] * (1.0 - 2.0 * code.encode_words(words)), 0).sum(axis=2)
    paths = list_paths(llrs, code._schedule, np.zeros(6, np.int64), list_size, 3, 0)
    assert paths.metrics.reshape(30, 3) == pytest.approx(np.sort(contradicted)[:, :3], rel=1e-4)
