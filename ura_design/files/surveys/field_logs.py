"""What receivers log in place of the signal's power: markers for no signal, and an RSSI that includes the noise."""

import re

import numpy as np

from ura_design.files.formats import cells
from ura_design.files.formats.columns import Columns
from ura_design.units import FloatArray

_SNR = re.compile(r"[a-z]*(?:si?nr|cinr)(?![a-ce-z])|^s n\b|signal (?:to )?noise(?: ratio)?")
_RSSI = re.compile(r"(?<!signal )rssi(?!s\b|nr)|signal ?strength")  # `signal_rssi` and `rssis` are the signal alone
_NO_MEASUREMENT = re.compile(r"requ|margin|limit|thresh|target|\bstd|\blin(?:ear)?\b")


def marks_no_signal(values: FloatArray, are_powers: bool) -> np.ndarray:
    """Which received powers in dBm, or losses or gains in dB, are markers such as −200, 0 or 2147483647.

    A marker is beyond ±300. Or it is a whole number that no receiver measures, 10 dB or more from all other values.
    Among losses, which may be computed, it must also repeat. Over five different values are no markers.
    """
    levels = values if are_powers else -np.abs(values)
    is_odd = (levels >= -1) | (levels <= (-160 if are_powers else -200))
    if not is_odd.any():
        return is_odd
    is_odd &= (levels == np.rint(levels)) | (np.abs(levels) >= 300)
    measured = levels[~is_odd & ~np.isnan(levels)]
    odd, counts = np.unique(levels[is_odd], return_counts=True)
    if not (measured < -1).any() or len(odd) > 5:
        return np.isinf(values)
    is_apart = (odd <= measured.min() - 10) | (odd >= measured.max() + 10)
    return np.isin(levels, odd[(np.abs(odd) >= 300) | (is_apart & ((counts > 1) | are_powers))])


def noise_in_rssi_db(columns: Columns, column: int, counted: np.ndarray) -> tuple[FloatArray | float, list[str]]:
    """By how much an RSSI exceeds the signal's power S, where an SNR stands beside it, and a note that says so.

    RSSI = S + N,  so  RSSI / S = 1 + 1 / SNR
    """
    name, words = columns.labels[column], [cells.words(label) for label in columns.labels]
    snrs = [at for at, each in enumerate(words) if _SNR.search(each) and not _NO_MEASUREMENT.search(each)]
    if not snrs or "rsrp" in words[column]:
        return 0.0, []
    if not _RSSI.search(words[column]):
        is_noisy = (columns.sample(snrs[0]) < 0).any()
        return 0.0, [f"{name!r} was read as the signal alone; if it includes noise, call it RSSI"] if is_noisy else []
    if any("rsrp" in each for each in words):  # the SNR is that of the reference signal
        return 0.0, [f"{name!r} includes noise and other cells, so the losses are too low; its RSRP does not"]
    # Among several links, each SNR goes with the RSSI that has the same other words in its name.
    tags = [set(re.sub(r"\w*rssi|dbm?\b", " ", _SNR.sub(" ", each)).split()) for each in words]
    others = [tag for tag, each in zip(tags, words, strict=True) if _RSSI.search(each) and tag - tags[column]]
    snrs = [at for at in snrs if tags[at] == tags[column]] or [at for at in snrs if tags[at] not in others]
    if len(snrs) > 1:
        raise columns.refusal(f"several columns could be the SNR of {name!r}; keep one, or name them alike")
    snr_db = columns.read(snrs[0], "dB") if snrs else np.full(len(counted), np.nan)
    is_known = snr_db > -50  # a lower one is a marker
    note = f"{name!r} is signal plus noise, so the noise was taken out with the SNR beside it"
    if missing := np.count_nonzero(counted & ~is_known):
        note += f"; {missing} rows have no SNR, and their losses may be too low"
    return 10 * np.log10(1 + 10 ** (-np.where(is_known, snr_db, np.inf) / 10)), [note]
