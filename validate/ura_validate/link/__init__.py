"""Transmitters, channel and receiver put together, and each frame's score."""

from ura_validate.link.frames import Link
from ura_validate.link.scoring import Outcome, outcomes

__all__ = ["Link", "Outcome", "outcomes"]
