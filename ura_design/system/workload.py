"""What one frame costs the receiver, from its sizes alone."""

from ura_design.system.policy import ReceiverName
from ura_design.system.receivers import RECEIVER_KINDS, spare_pilots
from ura_design.system.scenario import Scenario

FFT_ANTENNAS = 8  # antennas transformed at once, which bounds the memory
LONGEST_PAIRED = 4096  # the pilot length up to which a scan over guesses lists the pairs of rows

# In complex multiply-adds of a matrix product.
FFT_COST = 4.0  # of one point in one FFT pass
LOOKUP_COST = 20.0  # of building one entry of a pilot
_SCAN_COST = 100.0  # of scoring and ranking one pilot, beside its FFT
_DECODING_COST = 2.0  # of one path, at one bit of one layer
_AMP_ITERATIONS = 10


def memory_bytes(scenario: Scenario, receiver: ReceiverName, extra_pilots: int | None = None) -> float:
    """An upper estimate of the working memory of one frame."""
    pilots, antennas = float(scenario.pilot_count), scenario.antennas
    rows = scenario.crowded_users + max(spare_pilots(scenario.users) if extra_pilots is None else extra_pilots, 0)
    if scenario.pilots == "gaussian":
        codebook = 8 * pilots * (scenario.pilot_length + 3 * antennas)
    else:
        codebook = 8 * pilots * (6 + 2 * min(antennas, FFT_ANTENNAS))
    if scenario.guesses > 1:  # the pairs of rows, and a batch of guesses' energies
        codebook += 32 * min(scenario.pilot_length, LONGEST_PAIRED) ** 2 + 128 * pilots
    estimation = 8 * rows**2 * (5 if RECEIVER_KINDS[receiver].has_rounds else 2)
    signals = 48 * scenario.frame_length * (rows + antennas) + 80 * antennas**2 + 400 * rows * antennas
    return codebook + estimation + signals + 48 * scenario.data_length * scenario.list_size


def operations(scenario: Scenario) -> float:
    """The work of one round of detecting, estimating, combining and decoding. Only its ratios mean something."""
    users, antennas = scenario.users, scenario.antennas
    pilots, length = float(scenario.pilot_count), scenario.pilot_length
    products = users * length * (antennas + LOOKUP_COST)
    if scenario.pilots == "gaussian":
        scan = pilots * (length * antennas * scenario.guesses + _SCAN_COST)
    else:
        fft = FFT_COST * pilots * (scenario.pilot_bits + 1)
        scan = min(antennas * fft, length**2 / 2 * (antennas + LOOKUP_COST) + fft) + _SCAN_COST * pilots
        scan += (scenario.guesses - 1) * fft
        products = min(products, antennas * fft)
    coded_bits = 2 * scenario.data_length
    decoding = _DECODING_COST * scenario.list_size * coded_bits * coded_bits.bit_length()
    data = coded_bits * antennas + decoding
    return _AMP_ITERATIONS * (scan + 2 * products) + users**3 / 6 + users * data
