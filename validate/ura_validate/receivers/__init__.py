"""Receivers. Each sees the received signal and its configuration, and nothing else."""

from ura_validate.receivers.attempts import View
from ura_validate.receivers.base import Receiver, Reception
from ura_validate.receivers.iterative import IterativeReceiver
from ura_validate.receivers.mrc import MrcReceiver
from ura_validate.receivers.soft import SoftReceiver
from ura_validate.receivers.state import FrameState

# The built-in classes by their names. A link takes a name's class from here, and else from its record.
RECEIVERS: dict[str, type[Receiver]] = {"mrc": MrcReceiver, "iterative": IterativeReceiver, "soft": SoftReceiver}

__all__ = [
    "RECEIVERS",
    "FrameState",
    "IterativeReceiver",
    "MrcReceiver",
    "Receiver",
    "Reception",
    "SoftReceiver",
    "View",
]
