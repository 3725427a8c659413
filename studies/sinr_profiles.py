"""SINR profiles without power control, under the published model's outage bound with δ = 0.01.

The dB values are read as in common/readings.py. To fit the paper's figure, users fill the whole disc, and the
received SNR is capped at −3 dB.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from studies.common import Row, Run, Study, draw, main
from studies.common.readings import TRANSMIT_SNR_DB, group_shares
from ura_design import Scenario, predict, sinr_profile
from ura_design.report import new_figure, series_style

DIVIDING_SNRS_DB = (-16, -23, -28)
OUTAGE = 0.01
NEEDED = "Needed for an error of 0.05"
DISC = Scenario(inner_radius_km=0, min_path_loss_db=TRANSMIT_SNR_DB + 3)


def compute(run: Run) -> Iterator[Row]:
    ebn0_db = TRANSMIT_SNR_DB + DISC.ebn0_db_at(DISC.cell.mean_gain)
    receivers: dict[str, dict[str, Any]] = {
        "No SIC": {"sic_stages": 1},
        "Four groups": {"sic_fractions": group_shares(DISC, DIVIDING_SNRS_DB)},
        "Full SIC": {"sic_stages": "full"},
    }
    shared = {"scenario": DISC, "model": "published", "policy": "npc", "ebn0_db": ebn0_db, "outage": OUTAGE}
    results = run.solve(predict, [shared | stages for stages in receivers.values()])
    users = np.unique(np.linspace(1, DISC.users, run.pick(101, 5)).round()).astype(int).tolist()
    for series, result in zip(receivers, results, strict=True):
        profile = sinr_profile(result)
        summary = {"served": int((profile.errors < DISC.target_error).sum()), "error": result.error}
        for user in users:
            yield {"series": series, "user": user, "sinr_db": 10 * np.log10(profile.sinr[user - 1])} | summary
    # The bound (1 − δ)·p_e + δ meets the target where the code's own error is this much lower.
    code = predict(DISC.replace(target_error=(DISC.target_error - OUTAGE) / (1 - OUTAGE)), model="published").code
    needed_db = (code.required_ebn0_db or 0) + 10 * np.log10(DISC.payload_bits / DISC.data_length)
    yield {"series": NEEDED, "sinr_db": needed_db}


def plot(rows: list[Row]) -> Figure:
    figure, (axes,) = new_figure(("User, by falling received power", "SINR in 99 % of frames (dB)"), height_inches=4.2)
    draw(axes, rows[:-1], "user", "sinr_db")
    axes.axhline(rows[-1]["sinr_db"], label=NEEDED, **series_style(3, marker=False))
    return figure


STUDY = Study("sinr_profiles", compute, plot)

if __name__ == "__main__":
    main(STUDY)
