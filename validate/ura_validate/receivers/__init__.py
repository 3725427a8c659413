"""Receivers. Each sees the received signal and its configuration, and nothing else."""

from ura_validate.receivers.base import Receiver, Reception
from ura_validate.receivers.iterative import IterativeReceiver
from ura_validate.receivers.mrc import MrcReceiver

RECEIVERS: dict[str, type[Receiver]] = {"mrc": MrcReceiver, "iterative": IterativeReceiver}

__all__ = ["RECEIVERS", "IterativeReceiver", "MrcReceiver", "Receiver", "Reception"]
