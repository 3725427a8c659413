"""Transmitters, channel and receiver put together, and each frame's score."""

from ura_validate.link.frames import Link

__all__ = ["Link"]
