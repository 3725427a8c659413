"""Cyclic redundancy checks, as linear maps."""

import numpy as np

from ura_design.units import BitArray, IntArray

# Generator polynomials without their leading term: those of DVB-S2, T10-DIF, 5G NR and Ethernet. They are dense, since
# list paths differ in few bits and a sparse polynomial such as CCITT's lets some of those neighbours pass.
_POLYNOMIALS = {8: 0xD5, 16: 0x8BB7, 24: 0xB2B117, 32: 0x04C11DB7}


def check_columns(word_bits: int, crc_bits: int) -> IntArray:
    """For each bit of a word that ends in its CRC, its share of the syndrome. A valid word's shares XOR to 0."""
    # Any polynomial with a constant term passes a random word with probability 2^−crc_bits.
    polynomial = _POLYNOMIALS.get(crc_bits, _POLYNOMIALS[32] % (1 << crc_bits)) | 1 << crc_bits
    columns = np.empty(word_bits, np.int64)
    remainder = 1
    for position in reversed(range(word_bits)):
        if remainder >> crc_bits:
            remainder ^= polynomial
        columns[position] = remainder
        remainder <<= 1
    return columns


def append_crc(payloads: BitArray, columns: IntArray) -> BitArray:
    """Payloads (words × bits) followed by the CRC that `columns` checks."""
    payload_bits = payloads.shape[1]
    remainders = np.bitwise_xor.reduce(payloads * columns[:payload_bits], axis=1)
    crc = remainders[:, None] >> np.arange(len(columns) - payload_bits)[::-1] & 1
    return np.hstack([payloads, crc.astype(np.uint8)])
