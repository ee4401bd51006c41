"""Every atom of CVXPY, against CVXPY's values: each is read rightly, or refused by name."""

import inspect

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.atoms.atom import Atom

import harness
from problems import InputError, from_cvxpy
from problems.modelling.balance import balanced

C = np.array([[1.0, 2, 3], [4, 6, 9]])
P = C.T @ C + np.eye(3)
NAMES = {"cp": cp, "np": np, "C": C, "P": P}

# x is a vector, X and Y are 2 × 3, T has three axes, s is a scalar, and S and Q are square.
ENTRYWISE = "abs entr exp huber inv_pos log log1p logistic neg pos sqrt square loggamma log_normcdf"
REDUCTIONS = "max min sum mean norm1 norm_inf log_sum_exp sum_squares geo_mean ptp"
TAKEN = [
    *(f"cp.{name}(X)" for name in ENTRYWISE.split()),
    *(
        f"cp.{name}({arguments})"
        for name in REDUCTIONS.split()
        for arguments in ("X", "X, axis=0", "X, axis=1, keepdims=True")
    ),
    *(f"cp.{name}(T, axis=(0, 2))" for name in ("sum", "max", "log_sum_exp", "geo_mean")),
    *(
        f"cp.{name}({arguments})"
        for name in ("kl_div", "rel_entr", "maximum", "minimum")
        for arguments in ("X, Y", "C, x", "x, C", "s, X", "X, x", "X[:, :1], x", "C - 1, X")
    ),
    *(f"cp.power(X, {p})" for p in (0, 1, 3, 4, 1.5, 0.3, -2, 1.0001, "3, approx=False")),
    *(f"cp.pnorm(X, {p})" for p in (1.5, 3, 0.5, -1, "3, approx=False", "2, axis=0")),
    *(f"cp.mixed_norm(X, {p}, {q})" for p, q in ((2, 1), (1, 2), (2, "'inf'"), ("'inf'", 2))),
    *(f"cp.quad_over_lin({a})" for a in ("X, s", "X, s, axis=0", "X, 2, axis=1", "C, s")),
    *(f"cp.sum_{a}" for a in ("largest(X, 2)", "largest(X, 1.5, axis=1)", "smallest(X, 2, 1)")),
    *(f"cp.lambda_{a}" for a in ("max(S)", "min(S)", "sum_largest(S, 1.5)", "sum_smallest(S, 2)")),
    *(f"cp.{name}(S)" for name in ("log_det", "tr_inv", "psd_wrap", "symmetric_wrap")),
    *(f"cp.{name}(Q)" for name in ("log_det", "trace", "diag", "upper_tri", "hermitian_wrap")),
    *(f"cp.{name}(X)" for name in ("normNuc", "sigma_max", "tv", "std", "var", "conj", "real")),
    *(f"cp.{name}(x)" for name in ("harmonic_mean", "inv_prod", "tv", "diag", "cummax", "diff")),
    *(f"cp.{name}(X, axis={axis})" for name in ("cummax", "cumsum", "diff") for axis in (0, 1)),
    *(f"cp.{name}([X, Y])" for name in ("hstack", "vstack", "concatenate", "stack")),
    *(f"cp.matrix_frac({a})" for a in ("x, S", "X.T, S", "C.T, S", "x, P")),
    *("cp.xexp(cp.pos(X))", "cp.norm_inf(cp.pos(X))", "cp.norm_inf(-cp.abs(X), axis=0)"),
    *("cp.dotsort(X, [3, -1, 2])", "cp.dotsort(X, C)", "cp.cvar(x, 0.4)", "cp.scalene(X, 2, 3)"),
    *("cp.geo_mean(x, [1, 0, 2])", "cp.geo_mean(x, [1, 2, 4], approx=False)", "cp.huber(X, 1.4)"),
    *("cp.quad_form(x, P)", "cp.quad_form(x, -P)", "cp.quad_form(C[0], S)", "cp.std(X, axis=0)"),
    *("cp.kron(C, X)", "cp.kron(X, C)", "cp.convolve(C[0], x)", "cp.outer(x, C[0])", "X / C"),
    *("cp.einsum('ij,kj->ik', C, X)", "T @ C.T", "C.T @ T", "X[[0, 1], [2, 0]]", "cp.imag(X) + X"),
    *("cp.partial_trace(Q, (1, 3), 1)", "cp.partial_transpose(Q, (1, 3), 1)", "cp.vdot(C, X)"),
    *("cp.broadcast_to(x, (2, 3))", "cp.moveaxis(T, [0], [2])", "cp.vec_to_upper_tri(x)"),
    *("cp.skew_symmetric_wrap(Q - Q.T)", "cp.cumsum(T, axis=1)", "cp.cummax(T, axis=2)"),
    *("cp.log_sum_exp(X + 800)", "cp.logistic(X + 800)", "cp.log_sum_exp(cp.abs(X), axis=1)"),
    *("cp.lambda_max(cp.stack([S, 2 * S + P]))", "cp.norm(X, 1)", "cp.conv(C[0], x)"),
]
REFUSED = {
    **{name: f"cp.{name}(X)" for name in ("ceil", "floor", "sign", "cumprod", "one_minus_pos")},
    **{name: f"cp.{name}(Q)" for name in ("pf_eigenvalue", "eye_minus_inv", "condition_number")},
    **{name: f"cp.nlp.{name}(x)" for name in ("sin", "cos", "tan", "sinh", "tanh", "normcdf")},
    **{name: f"cp.nlp.{name}(x)" for name in ("asinh", "atanh")},
    "Prod": "cp.prod(x)",
    "length": "cp.length(x)",
    "xexp": "cp.xexp(x)",
    "gmatmul": "cp.gmatmul(C, cp.Variable(3, pos=True))",
    "dist_ratio": "cp.dist_ratio(x, C[0], C[1])",
    "gen_lambda_max": "cp.gen_lambda_max(S, Q)",
    "perspective": "cp.perspective(cp.sum_squares(x), cp.Variable(nonneg=True))",
    "von_neumann_entr": "cp.von_neumann_entr(S)",
    "quantum_rel_entr": "cp.quantum_rel_entr(S, P)",
    "SuppFuncAtom": "cp.suppfunc(x, [x <= 1])(X[0])",
    "indicator": "cp.transforms.indicator([x <= 1])",
}


def variables(size):
    rng = np.random.default_rng(0)
    shapes = {"x": 3, "X": (2, 3), "Y": (2, 3), "T": (2, 2, 3), "s": ()}
    leaves = {k: cp.Variable(v, value=size * rng.uniform(1, 2, v)) for k, v in shapes.items()}
    leaves["S"] = cp.Variable((3, 3), symmetric=True, value=size * (P / 10 + np.eye(3)))
    leaves["Q"] = cp.Variable((3, 3), value=size * (rng.uniform(0, 1, (3, 3)) + 3 * np.eye(3)))
    return leaves


def built(text, size=1.0):
    return eval(text, NAMES | variables(size))


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("text", TAKEN)
def test_an_atom_keeps_its_value_slope_and_conic_form(text):
    for sign, size in ((1, 30.0), (-1, 1e-8)):  # the atom stands in g and in h, large and small
        atom = built(text, size)
        weights = sign * np.cos(np.arange(atom.size) * 2.5)
        objective = cp.sum(cp.multiply(weights.reshape(atom.shape), atom))
        problem = from_cvxpy(cp.Problem(cp.Minimize(objective)))
        point, value = problem.given_start, weights @ atom.flatten(order="C").value
        assert problem.value(point) == pytest.approx(value, rel=1e-9, abs=0)
        assert problem.stated(point) == pytest.approx((value, 0), rel=1e-9, abs=0)

        step = 1e-6 * size * np.random.default_rng(1).standard_normal(problem.n)
        change = (problem.stated(point + step)[0] - problem.stated(point - step)[0]) / 2
        slope = (problem.g.subgradient(point) - problem.h.subgradient(point)) @ step
        assert slope == pytest.approx(change, rel=1e-5, abs=1e-14 * abs(value))

        z = cp.Variable(problem.n, value=point)
        for term in problem.g.terms + problem.h.terms:
            if not term.is_constraint:
                form = balanced(term.expression(z))
                assert form.is_convex()
                assert form.value == pytest.approx(term.value(point), rel=1e-6, abs=1e-15)


@pytest.mark.parametrize("name", REFUSED)
def test_an_atom_that_cannot_be_taken_is_refused_by_name(name):
    with pytest.raises(InputError, match=name):
        from_cvxpy(cp.Problem(cp.Minimize(cp.sum(built(REFUSED[name])))))


@pytest.mark.filterwarnings("ignore")
def test_the_lists_hold_every_atom_that_cvxpy_exports():
    leaves = NAMES | variables(1.0)
    met = {kind for text in [*TAKEN, *REFUSED.values()] for kind in eval(text, leaves).atoms()}
    offered = [*vars(cp.atoms).values(), *vars(cp.nlp).values()]
    kinds = {kind for kind in offered if inspect.isclass(kind) and issubclass(kind, Atom)}
    assert {kind.__name__ for kind in kinds - met} == set()


@pytest.mark.parametrize("size", [1e-9, 1.0, 1e9])
def test_a_wrong_gradient_from_cvxpy_is_caught(monkeypatch, size):
    right = cp.sigma_max._grad
    monkeypatch.setattr(cp.sigma_max, "_grad", lambda atom, a: [1.1 * right(atom, a)[0]])
    X = cp.Variable((2, 3), value=size * C)
    result = harness.solve(cp.Problem(cp.Maximize(cp.sigma_max(X)), [cp.abs(X) <= 10 * size]))
    assert result.status == "error" and "gradient of the atom sigma_max" in result.reason


def test_a_small_argument_keeps_its_slope_beside_a_large_one():
    x = cp.Variable(3, value=[1e8, 1e-8, 0])
    problem = from_cvxpy(cp.Problem(cp.Minimize(cp.sum(cp.sqrt(x) + cp.entr(x)))))
    slopes = -problem.h.subgradient(x.value)
    assert slopes[:2] == pytest.approx(0.5 / np.sqrt(x.value[:2]) - np.log(x.value[:2]) - 1)
    assert np.isfinite(slopes[2])


@pytest.mark.parametrize("size", [1, 1e-4, 1e-6, 1e-8])
def test_the_size_of_the_data_in_a_logarithm_does_not_matter(size):
    gains = size * np.array([[0.4, 0.05, 0.02], [0.03, 0.3, 0.06], [0.07, 0.01, 0.45]])
    others, x = gains - np.diag(np.diag(gains)), cp.Variable(3, value=np.full(3, 0.5))
    rate = cp.sum(cp.log(gains @ x + size / 1000) - cp.log(others @ x + size / 1000))
    model = cp.Problem(cp.Maximize(rate), [x >= 0, x <= 1])
    assert harness.solve(model).status == "converged"
    assert model.value == pytest.approx(6.11147, abs=1e-5)


@pytest.mark.parametrize(
    "text", ["cp.kl_div(C, x)", "cp.rel_entr(x, C)", "cp.cvar(x, 0.4)", "cp.xexp(cp.pos(x))"]
)
def test_a_conic_form_that_cvxpy_lacks_is_supplied(text):
    objective = cp.sum(built(text))
    (x,) = objective.variables()
    result = harness.solve(cp.Problem(cp.Minimize(objective), [x >= 0.1, x <= 0.2]))
    x.value = np.full(3, 0.2 if "C" in text else 0.1)  # each is monotone on this box
    assert result.f == pytest.approx(objective.value)


def test_an_atom_that_broadcasts_leads_to_the_right_minimum():
    q = cp.Variable(3, value=np.full(3, 5.0), bounds=[0.5, 20])
    model = cp.Problem(cp.Minimize(3 * cp.sum_squares(q - 5) - cp.sum(cp.kl_div(C, q))))
    assert harness.solve(model).f == pytest.approx(-5.63166, abs=1e-5)


@pytest.mark.parametrize(
    ("objective", "best"),
    [(lambda x: cp.norm_inf(cp.pos(x)), 1), (lambda x: cp.sum(cp.cummax(x)), 3)],
)
def test_an_atom_that_has_no_gradient_in_cvxpy_is_maximised(objective, best):
    x = cp.Variable(3, bounds=[-1, 1])
    assert harness.solve(cp.Problem(cp.Maximize(objective(x)))).f == pytest.approx(-best)


def test_log_det_of_any_matrix_is_that_of_its_symmetric_part_as_in_cvxpy():
    X = cp.Variable((2, 2))
    model = cp.Problem(cp.Minimize(cp.sum_squares(X - C[:, :2]) - cp.log_det(X)))
    assert harness.solve(model).f == pytest.approx(model.solve("CLARABEL"), rel=1e-6)


@pytest.mark.parametrize("method", ["ccp", "dca"])
@pytest.mark.parametrize("seed", [0, 1, 4])
def test_a_square_that_is_centred_on_the_start_costs_no_digits(method, seed):
    root = np.random.default_rng(seed).standard_normal((4, 4))
    B, x = root @ root.T + np.eye(4), cp.Variable(4, value=np.ones(4))
    largest = cp.maximum(cp.quad_form(x, B), cp.quad_form(x - 1, B))
    model = cp.Problem(cp.Minimize(largest + cp.norm1(x)))
    result = harness.solve(model, method, max_outer=10)
    assert result.status == "converged"
    assert result.f == pytest.approx(model.solve("CLARABEL"), rel=1e-6)


def test_tr_inv_holds_a_general_matrix_symmetric():
    X, cost = cp.Variable((2, 2), value=np.eye(2)), np.array([[2, 0.5], [0.5, 1]])
    result = harness.solve(cp.Problem(cp.Minimize(cp.tr_inv(X) + cp.trace(cost @ X))))
    assert result.status == "converged" and any("symmetric" in note for note in result.notes)
    assert result.f == pytest.approx(2 * np.sqrt(np.linalg.eigvalsh(cost)).sum(), rel=1e-5)
