"""The state of one frame between the rounds of a receiver."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from ura_design.units import ComplexArray, IntArray
from ura_validate.detection import Detector
from ura_validate.detection.spatial import SpatialPrior
from ura_validate.receivers.attempts import Attempts, Words
from ura_validate.receivers.base import Message, Reception, as_messages
from ura_validate.receivers.known import ChannelEstimator, Decoded, Waiting

_MOST_ACCEPTANCES = 2  # a withdrawn word gets one more chance, and cannot keep the rounds going
_STALLED_SHARE, _STALLED_PER_SYMBOL = 0.2, 0.1


@dataclass
class FrameState:
    """What the stages of a round share. `users` is the frame's load, known or estimated."""

    data_signal: ComplexArray
    reception: Reception
    attempts: Attempts
    estimator: ChannelEstimator
    prior: SpatialPrior | None
    users: int
    decoded: Decoded
    waiting: Waiting
    detector: Detector  # with its memory of this frame
    is_thorough: bool = False  # whether the last round changed nothing
    is_stale: bool = False  # whether the decoded users have changed since the last detection
    gains: list[int] = field(default_factory=list)  # the words that each round since then has added
    decoded_at_rescue: int = -1
    confirmed: int = 0  # so many of the first messages were decoded a second time
    audited: int = 0  # and so many a third time
    doubtful: set[Message] = field(default_factory=set)  # they stay subtracted, and out of the output
    acceptances: Counter[Message] = field(default_factory=Counter)

    @property
    def undecoded(self) -> int:
        """How many users are thought to remain, and at least 1."""
        return max(self.users - len(self.decoded.messages), 1)

    @property
    def is_far_from_done(self) -> bool:
        """Whether more users remain than weak channels explain, or enough to trouble detection."""
        return self.undecoded - 2 > min(_STALLED_SHARE * self.users, _STALLED_PER_SYMBOL * self.detector.pilots.length)

    @property
    def data_noise(self) -> float:
        """The power of the noise and the waiting users together."""
        return 1 + float(self.waiting.powers.sum())

    def withdraw(self, stays: NDArray[np.bool_]) -> Waiting:
        """Keep only these of the decoded words. Returns the pilots of the others."""
        withdrawn = Waiting(self.decoded.indices[~stays], self.decoded.powers[~stays])
        if not stays.all():
            self.decoded.keep(stays)
        self.confirmed = len(self.decoded.messages)
        return withdrawn

    def accept(self, words: Words) -> IntArray:
        """Add the words that are new. Returns their rows among the waiting users."""
        held = set(self.decoded.messages)
        messages = as_messages(self.waiting.indices[words.rows], words.payloads)
        new = np.flatnonzero([word not in held and self.acceptances[word] < _MOST_ACCEPTANCES for word in messages])
        rows, messages = words.rows[new], [messages[row] for row in new]
        tracks = self.attempts.tracks_of(self.waiting.indices, rows)
        self.decoded.add(messages, self.waiting.powers[rows], words.symbols[new], tracks)
        self.acceptances.update(messages)
        return rows
