"""Finds where an answer rests on an atom's domain: a constraint that the user never wrote."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from problems.arithmetic import Array
from problems.modelling.affine import Affine
from problems.modelling.constraints import Constraints
from problems.modelling.evaluation import kind_of
from problems.modelling.expressions import quoted

_ON_EDGE = 1e-6  # a slack, in the row's change over the variables' lengths
_NEAR_EDGE = 0.1  # where f is flat, as x³ is at 0, a run stops well short of the edge


def active_domains(
    constraints: Constraints, f: Callable[[Array], float], x: Array, lengths: Array
) -> Iterator[str]:
    """A line on each. A domain that the stated bounds imply is not hidden."""
    atoms = {limit.id: atom for atom, limit in constraints.domains if not _has_pole(atom)}
    hidden = [row for row in constraints.rows if row.constraint.id in atoms and not row.equal]
    if not hidden:
        return
    implicit = {limit.id for _, limit in constraints.domains}
    stated = [row.vector for row in constraints.rows if row.constraint.id not in implicit]
    lower, upper = Affine.stack(stated).bounds(len(x))
    for limit, vector, _, _ in hidden:
        formula = constraints.graph.formula(vector)
        slacks, slopes = -formula.values(x), formula.jacobian(x)
        with np.errstate(all="ignore"):
            shares = np.nan_to_num(slacks / (abs(slopes) @ lengths), nan=np.inf)
        if not formula.blocks:
            highest = slopes.maximum(0) @ upper + slopes.minimum(0) @ lower + formula.offset
            shares[highest <= 0] = np.inf
        row = shares.argmin()
        if _ON_EDGE < shares[row] <= _NEAR_EDGE:
            way = slopes[[row]].toarray()[0] * lengths**2
            is_active = f(x + way * slacks[row] / (slopes @ way)[row] * (1 - _ON_EDGE)) <= f(x)
        else:
            is_active = shares[row] <= _ON_EDGE
        if is_active:
            atom = atoms[limit.id]
            yield (
                f"the answer is on the edge of the domain of the atom {kind_of(atom).lower()}: "
                f"CVXPY defines {quoted(atom)} only where {quoted(limit)}"
            )


def _has_pole(atom: Any) -> bool:
    """Such an atom is infinite on the edge, so no answer lies there."""
    kind = kind_of(atom)
    return kind in ("log", "log1p") or (kind == "Power" and atom.p.value < 0)
