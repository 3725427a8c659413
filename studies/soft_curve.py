"""Measure what soft feedback does for one user alone, into ura_design/curves/soft.json.

The user's pilot is known, and its power is that at which the pilot's estimate alone loses 30 % of the words. A point
finds the better estimate that would do as well as the feedback does.

    python -m studies.soft_curve
"""

import json
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import brentq
from scipy.stats import gamma, norm

from ura_design import Scenario, code_error, write_atomically
from ura_validate.link import Link
from ura_validate.options import LinkOptions, SimulateOptions
from ura_validate.receivers import Reception, SoftReceiver, View

TARGET = Path(__file__).parents[1] / "ura_design" / "curves" / "soft.json"
PLAIN_ERROR, WORDS = 0.3, 2500
SIZES: list[dict[str, Any]] = [
    *({"antennas": antennas} for antennas in (12, 16, 24, 32, 50, 80, 128)),
    *({"pilot_length": length} for length in (256, 512, 768, 2048)),
    *({"antennas": 16, "pilot_length": 384}, {"antennas": 100, "pilot_length": 512}),
    *({"message_bits": 200}, {"message_bits": 64, "data_length": 1024, "pilot_length": 512}),
    *({"list_size": 8}, {"list_size": 128}),
]


def plain_error(scenario: Scenario, power: float, known: float) -> float:
    """The error of one attempt with an estimate that holds this share of the channel."""
    energies, scatter = gamma.ppf((np.arange(200) + 0.5) / 200, scenario.antennas), norm.ppf((np.arange(60) + 0.5) / 60)
    amplitudes = np.sqrt(known * power * energies)[:, None] + np.sqrt((1 - known) * power / 2) * scatter
    ebn0_db = 10 * np.log10(amplitudes.clip(1e-6).ravel() ** 2 * scenario.data_length / scenario.payload_bits)
    return float(code_error(scenario, ebn0_db.tolist()).mean())


def soft_failures(scenario: Scenario, power: float) -> int:
    """The words lost after two thorough rounds."""
    receiver = Link(scenario, SimulateOptions(receiver="soft").plan, 0, LinkOptions()).receiver()
    assert isinstance(receiver, SoftReceiver)
    generator, weight, failures = np.random.default_rng(0), scenario.pilot_length + 1 / power, 0

    def gaussian(rows: int) -> Any:
        return (generator.standard_normal((rows, 2 * scenario.antennas), np.float32) * 0.5**0.5).view(np.complex64)

    noise = gaussian(scenario.data_length)  # each word has its own scrambler, and so meets it afresh
    for index in np.arange(WORDS)[:, None]:
        channel, payload = gaussian(1) * power**0.5, generator.integers(2, size=(1, scenario.payload_bits))
        estimate = (scenario.pilot_length * channel + scenario.pilot_length**0.5 * gaussian(1)) / weight
        view = View(
            index,
            estimate,
            np.array([weight]),
            noise + receiver.modem.modulate(index, payload.astype(np.uint8)).T * channel,
        )
        attempts = receiver.attempts(Reception())
        found = (attempts.decode(view, thorough=True).payloads for _ in range(2))
        failures += not np.array_equal(next((words for words in found if len(words)), []), payload)
    return failures


def measure(sizes: dict[str, Any]) -> dict[str, Any]:
    scenario = Scenario(users=1, **sizes)

    def known(power: float, symbols: int) -> float:
        return symbols * power / (1 + symbols * power)

    power = brentq(
        lambda power: plain_error(scenario, power, known(power, scenario.pilot_length)) - PLAIN_ERROR, 1e-5, 1
    )
    from_pilot, from_all = known(power, scenario.pilot_length), known(power, scenario.frame_length)
    failures = soft_failures(scenario, power)
    as_good = brentq(lambda share: plain_error(scenario, power, share) - failures / WORDS, from_pilot / 2, 1)
    recovered = float(np.log(as_good / from_pilot) / np.log(from_all / from_pilot))
    counts = {"words": WORDS, "failures": failures, "ebn0_db": round(scenario.ebn0_db_at(power), 3)}
    return sizes | counts | {"known_share": round(from_pilot, 4), "recovered_share": round(recovered, 4)}


if __name__ == "__main__":
    write_atomically(TARGET, "[\n" + ",\n".join(json.dumps(measure(sizes)) for sizes in SIZES) + "\n]\n")
