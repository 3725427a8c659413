"""What every receiver is given, and what it returns."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field

import numpy as np

from ura_design.units import BitArray, ComplexArray, IntArray
from ura_validate.detection import Detection, Detector
from ura_validate.options import LinkOptions
from ura_validate.receivers.stopwatch import Stopwatch
from ura_validate.waveform.modem import Modem

Message = tuple[int, bytes]


def as_messages(pilot_indices: IntArray, payloads: BitArray) -> list[Message]:
    """Messages in a form that sets can hold."""
    indices, bits = np.asarray(pilot_indices).tolist(), np.asarray(payloads, np.uint8)
    return [(index, payload.tobytes()) for index, payload in zip(indices, bits, strict=True)]


def extra_pilots(options: LinkOptions, users: int) -> int:
    """Δ: how many more pilots than users the receiver keeps."""
    return users // 40 if options.extra_pilots is None else options.extra_pilots


@dataclass
class Reception:
    """The output list of one frame, the pilots that were tried, and the work that it took."""

    messages: set[Message] = field(default_factory=set)
    kept_pilots: set[int] = field(default_factory=set)
    rounds: int = 0
    decoder_calls: int = 0
    stopwatch: Stopwatch = field(default_factory=Stopwatch)


@dataclass(frozen=True)
class Receiver(ABC):
    """A receiver's configuration. `sic_fractions` is `None` for user-by-user cancellation."""

    detector: Detector
    modem: Modem
    users: int
    sic_fractions: tuple[float, ...] | None = (1.0,)
    options: LinkOptions = field(default_factory=LinkOptions)

    @abstractmethod
    def receive(self, pilot_signal: ComplexArray, data_signal: ComplexArray) -> Reception:
        """Decode one frame from its two parts, each (channel uses × antennas)."""

    def detect(self, pilot_signal: ComplexArray, users: int, reception: Reception) -> Detection:
        """The pilots to try, when `users` users are thought to be in the signal."""
        keep = max(users + extra_pilots(self.options, self.users), 1)
        with reception.stopwatch.stage("detection"):
            ranking = self.detector.detect(pilot_signal, users, keep)
        kept = ranking.strongest(keep) if self.options.selection == "strongest" else ranking.above_threshold()
        reception.kept_pilots.update(kept.indices.tolist())
        return kept
