"""Methods and inner solvers by name."""

from typing import Any, TypeVar

from harness.algorithms.inner.auto import Auto
from harness.algorithms.inner.bundle import Bundle
from harness.algorithms.inner.cg import ConjugateGradient
from harness.algorithms.inner.coordinate import Coordinate
from harness.algorithms.inner.custom import CustomSolver
from harness.algorithms.inner.dual import Dual
from harness.algorithms.inner.exact import Exact, Halving, Newton
from harness.algorithms.inner.interior import Interior
from harness.algorithms.inner.primal_dual import PrimalDual
from harness.algorithms.inner.proximal_gradient import Fista, Ista
from harness.algorithms.inner.solver import InnerSolver
from harness.algorithms.inner.subgradient import Subgradient
from harness.algorithms.methods import tpldca
from harness.algorithms.methods.bdca import Bdca
from harness.algorithms.methods.custom import CustomMethod
from harness.algorithms.methods.dccp import Dccp
from harness.algorithms.methods.enhanced import Enhanced
from harness.algorithms.methods.inertial import Inertial
from harness.algorithms.methods.method import Method
from harness.algorithms.methods.pdcae import Pdcae
from harness.algorithms.methods.pldca import Ap, Dca, Pldca
from harness.algorithms.methods.recommended import Recommended
from harness.algorithms.methods.souza import Souza, SouzaTol
from problems.errors import unknown
from problems.options import resolve_options

_T = TypeVar("_T")

METHODS: dict[str, type[Method]] = {
    kind.name: kind
    for kind in (
        tpldca.Tpldca,
        tpldca.TpldcaEps,
        tpldca.TpldcaRelative,
        tpldca.TpldcaCertificate,
        tpldca.TpldcaInexact,
        Recommended,
        Souza,
        SouzaTol,
        Ap,
        Pldca,
        Dca,
        Bdca,
        Pdcae,
        Inertial,
        Enhanced,
        Dccp,
        CustomMethod,
    )
}
INNER_SOLVERS: dict[str, type[InnerSolver]] = {
    kind.name: kind
    for kind in (
        Auto,
        Ista,
        Fista,
        Dual,
        PrimalDual,
        Subgradient,
        Bundle,
        ConjugateGradient,
        Coordinate,
        Newton,
        Interior,
        Halving,
        Exact,
        CustomSolver,
    )
}


def _make(kinds: dict[str, type[_T]], group: str, name: str, options: dict[str, Any]) -> _T:
    if name not in kinds:
        raise unknown(group, name, kinds)
    return kinds[name](**resolve_options(kinds[name], options, group))


def make_method(name: str, /, **options: Any) -> Method:
    return _make(METHODS, "method", name, options)


def make_inner(name: str, /, **options: Any) -> InnerSolver:
    return _make(INNER_SOLVERS, "inner", name, options)
