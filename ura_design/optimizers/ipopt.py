"""A thin call to Ipopt."""

from collections.abc import Callable
from types import SimpleNamespace

import numpy as np

from ura_design.errors import SolverError
from ura_design.units import FloatArray

# Maps a point to the objective followed by the constraints, or to the Jacobian of those.
VectorFunction = Callable[[FloatArray], FloatArray]

# Solved; acceptable; locally infeasible; step too small; out of iterations; restoration failed. Each leaves a point
# that the caller can judge against the model.
_USABLE_STATUSES = (0, 1, 2, 3, -1, -2)


def minimize(
    values: VectorFunction,
    jacobian: VectorFunction,
    start: FloatArray,
    bounds: tuple[FloatArray, FloatArray],
    constraint_bounds: tuple[list[float], list[float]],
    **settings: float | int | str,
) -> FloatArray:
    """A local minimum of `values(x)[0]`, with the other entries of `values(x)` between their bounds."""
    try:
        import cyipopt
    except ImportError as error:
        raise SolverError(f"Ipopt could not be loaded ({error}); see docs/optimizers.md") from None

    values, jacobian = _remember_last(values), _remember_last(jacobian)
    callbacks = SimpleNamespace(
        objective=lambda x: values(x)[0],
        gradient=lambda x: jacobian(x)[0],
        constraints=lambda x: values(x)[1:],
        jacobian=lambda x: jacobian(x)[1:].ravel(),
    )
    problem = cyipopt.Problem(len(start), len(constraint_bounds[0]), callbacks, *bounds, *constraint_bounds)
    defaults = {"sb": "yes", "print_level": 0, "hessian_approximation": "limited-memory", "option_file_name": ""}
    for name, value in (defaults | settings).items():
        problem.add_option(name, value)
    point, info = problem.solve(start)
    if info["status"] not in _USABLE_STATUSES or not np.isfinite(point).all():
        raise SolverError(f"Ipopt failed: {info['status_msg'].decode()}")
    return point


def _remember_last(function: VectorFunction) -> VectorFunction:
    """Ipopt asks for the objective and the constraints in separate calls at the same point."""
    last: dict[bytes, FloatArray] = {}

    def remembered(point: FloatArray) -> FloatArray:
        key = point.tobytes()
        if key not in last:
            last.clear()
            last[key] = function(point)
        return last[key]

    return remembered
