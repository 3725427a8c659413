"""The decoder's walk through the code tree, worked out once per code."""

import numpy as np
from numpy.typing import NDArray

from ura_design.units import IntArray

# Operations. Each is followed in its row by a node size, a count of paths before and after, and the node's side.
TO_LEFT, TO_RIGHT, TO_RIGHT_OF_FROZEN, FROZEN, REPETITION, MERGE, MERGE_WITH_FROZEN = range(7)
LEFT, RIGHT = 0, 1


def build_schedule(is_information: NDArray[np.bool_], list_size: int) -> IntArray:
    """The rows (operation, size, paths before, paths after, side) that decode this code.

    All-frozen nodes and repetition nodes are decided at once. The number of live paths is known in advance, so the
    large nodes at the start, where few paths live, cost little.
    """
    rows: list[tuple[int, int, int, int, int]] = []

    def visit(node: NDArray[np.bool_], paths: int, side: int, codeword_needed: bool) -> int:
        size, half = len(node), len(node) // 2
        if not node[:-1].any():
            after = min(2 * paths, list_size) if node[-1] else paths
            rows.append((REPETITION if node[-1] else FROZEN, size, paths, after, side))
            return after
        rows.append((TO_LEFT, half, paths, paths, side))
        middle = visit(node[:half], paths, LEFT, True)
        left_frozen = not node[:half].any()
        rows.append((TO_RIGHT_OF_FROZEN if left_frozen else TO_RIGHT, half, paths, middle, side))
        after = visit(node[half:], middle, RIGHT, codeword_needed)
        if codeword_needed:
            rows.append((MERGE_WITH_FROZEN if left_frozen else MERGE, half, middle, after, side))
        return after

    visit(is_information, 1, RIGHT, False)
    return np.array(rows, np.uint64)
