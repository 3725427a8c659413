"""How the studies read the paper's dB values without power control, for which it gives no reference.

Its SINR profiles fit this reading: the values are received SNRs, and every user sends 100 dB above the noise.
"""

from collections.abc import Sequence

import numpy as np

from ura_design import Scenario

TRANSMIT_SNR_DB = 100.0


def group_shares(scenario: Scenario, dividing_snrs_db: Sequence[float]) -> list[float]:
    """The shares of users between these falling received SNRs."""
    cell = scenario.cell
    ahead = [cell.shares[cell.path_loss_db <= TRANSMIT_SNR_DB - snr_db].sum() for snr_db in dividing_snrs_db]
    return np.diff(ahead, prepend=0, append=1).tolist()
