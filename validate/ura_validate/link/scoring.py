"""Comparing a receiver's output with what was sent."""

from collections import Counter

import numpy as np

from ura_validate.channel import Users
from ura_validate.receivers.base import Reception, as_messages


def score(users: Users, reception: Reception) -> dict[str, int]:
    """One frame's counts. A missed message is put down to detection first, then to a collision, else to decoding."""
    sent = as_messages(users.pilot_indices, users.payloads)
    senders = Counter(index for index, _ in sent)
    missed = [message[0] for message in sent if message not in reception.messages]
    undetected = sum(index not in reception.kept_pilots for index in missed)
    pairs = {index for index, count in senders.items() if count == 2}
    return {
        "sent": len(sent),
        "listed": len(reception.messages),
        "missed": len(missed),
        "false_alarms": len(reception.messages - set(sent)),
        "missed_in_detection": undetected,
        "missed_in_collisions": sum(senders[index] > 1 and index in reception.kept_pilots for index in missed),
        "collided": sum(count for count in senders.values() if count > 1),
        "collision_pairs": len(pairs),
        "pairs_recovered": len(pairs - set(missed)),
        "power_limited": users.limited,
        "rounds": reception.rounds,
        "decoder_calls": reception.decoder_calls,
    }


def score_levels(users: Users, reception: Reception, level_count: int) -> dict[str, list[int]]:
    """The messages sent and missed on each level, under a plan that has levels."""
    if users.levels is None:
        return {}
    missed = [message not in reception.messages for message in as_messages(users.pilot_indices, users.payloads)]
    return {
        "level_sent": np.bincount(users.levels, minlength=level_count).tolist(),
        "level_missed": np.bincount(users.levels[np.array(missed, bool)], minlength=level_count).tolist(),
    }
