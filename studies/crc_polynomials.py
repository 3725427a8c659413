"""Find the CRC polynomials under 16 bits that let the fewest of a true word's neighbours on the list pass.

Neighbours differ from the true word in a few typical patterns. If a polynomial divides one of them, it passes a false
word up to a hundred times as often as chance would. The search is on 40 codes, and the check on 20 others.

    python -m studies.crc_polynomials
"""

from collections import Counter
from typing import Any

import numpy as np

from ura_validate.polar import PolarCode

SEARCHED, CHECKED, WORDS, EBN0_DB = 40, 20, 120, 2.0
MOST_POLYNOMIALS = 1024


def neighbours(generator: np.random.Generator) -> Counter[bytes]:
    """How often each other path is on the list of the all-zero word, for a code of random size, last bit first."""
    word_bits, coded_bits = int(2 ** generator.uniform(5.3, 7.8)), 2 * int(2 ** generator.uniform(8.5, 11.6))
    code = PolarCode(word_bits - 32, coded_bits, crc_bits=32)
    received = generator.normal((2 * word_bits / coded_bits * 10 ** (EBN0_DB / 10)) ** 0.5, 1, (WORDS, coded_bits))
    # One valid word would hide the rest of its list, so a word that fails the CRC is sent.
    sent = np.eye(1, word_bits, dtype=np.uint8)
    paths = code.paths(received * (1.0 - 2.0 * code.encode_words(sent)), most_failed=code.list_size)
    return Counter(bytes(word[::-1]) for word in paths.words ^ sent if word.any())


def pass_ratios(polynomials: Any, bits: int, counts: Counter[bytes]) -> Any:
    """How often these neighbours pass under each polynomial, over how often random words would."""
    patterns = np.array([list(pattern) for pattern in counts], bool)
    syndromes, remainders = np.zeros((len(patterns), len(polynomials)), np.uint16), np.ones(len(polynomials), np.int64)
    for is_set in patterns.T:
        syndromes[is_set] ^= remainders.astype(np.uint16)
        remainders = (remainders << 1) ^ ((remainders >> bits - 1) * (polynomials | 1 << bits))
    return np.fromiter(counts.values(), float) @ (syndromes == 0) / counts.total() * 2**bits


def main() -> None:
    generator = np.random.default_rng(0)
    codes = [neighbours(generator) for _ in range(SEARCHED + CHECKED)]
    for bits in range(6, 16):
        polynomials = generator.permutation(np.arange(1, 1 << bits, 2))[:MOST_POLYNOMIALS]
        ratios = np.array([pass_ratios(polynomials, bits, counts) for counts in codes])
        best = (ratios[:SEARCHED] ** 2).sum(axis=0).argmin()
        check = ratios[SEARCHED:, best]
        print(f"{bits}: 0x{polynomials[best]:X}, passes {check.mean():.2f} of chance, and {check.max():.2f} at most")


if __name__ == "__main__":
    main()
