"""Solve the elastic buckling of a web plate by the Ritz method and by a one-term solution.

Lengths are in web depths. A coefficient is K in Pcr = K π² D / hw for the total load. ``python -m
patchload.formulas.plate_buckling`` rewrites the table that the formulas interpolate.
"""

from dataclasses import dataclass
from functools import cache
from typing import Literal

import numpy as np
from scipy import linalg
from scipy.interpolate import BSpline

from patchload.formulas.mechanics import ASPECTS, COEFFICIENT_TABLE_PATH, PATCH_FRACTIONS
from patchload.formulas.specimens import Array, Mask

POISSON = 0.3

# The Ritz method: the in-plane stresses first, then the eigenproblem. x runs from the centre of
# the panel, and y from the bottom edge up.

Edges = Literal["simple", "clamped"]
_MIN_PATCH_LENGTH = 1e-3
"""The patch length that represents a knife edge."""
_DEGREE = 3
_GAUSS_NODES, _GAUSS_WEIGHTS = np.polynomial.legendre.leggauss(_DEGREE + 1)


@dataclass(frozen=True)
class SplineBasis:
    """Cubic B-splines in one direction of a tensor-product basis, sampled at Gauss points."""

    points: Array
    weights: Array
    values: Array
    """By derivative (0, 1, 2), point and function."""
    at_ends: Array
    """By end and function."""

    def integrate_products(self, order: int, other: SplineBasis, other_order: int) -> Array:
        """Integrate products of this basis's derivatives with those of another basis.

        Args:
            order: Derivative order of this basis, 0 to 2.
            other: Basis on the same Gauss points.
            other_order: Derivative order of ``other``.

        Returns:
            Gram matrix, shape (functions of this basis, functions of ``other``).
        """
        weighted: Array = self.values[order].T * self.weights
        return np.asarray(weighted @ other.values[other_order])

    def integrate_density(self, density: Array) -> Array:
        """Integrate each function times ``density`` (points,), giving shape (functions,)."""
        return np.asarray((self.weights * density) @ self.values[0])

    def constrain_ends(self, conditions: int) -> SplineBasis:
        """Return the functions that vanish at both ends; with 2 conditions, also in slope."""
        return self._combine_functions(np.eye(self.values.shape[2])[:, conditions:-conditions])

    def select_symmetry(self, sign: int) -> SplineBasis:
        """Return the symmetric (``sign`` 1) or antisymmetric (−1) combinations of the basis."""
        size = self.values.shape[2]
        pairs = np.eye(size) + sign * np.eye(size)[::-1]
        return self._combine_functions(pairs[:, : (size + (sign > 0)) // 2])

    def _combine_functions(self, mix: Array) -> SplineBasis:
        return SplineBasis(self.points, self.weights, self.values @ mix, self.at_ends @ mix)


def build_spline_basis(breaks: Array, also_split_at: tuple[float, ...] = ()) -> SplineBasis:
    """Build a cubic B-spline basis with Gauss quadrature.

    Args:
        breaks: Increasing breakpoints in web depths, shape (cells + 1,).
        also_split_at: Further coordinates at which to split the quadrature, such as load edges.

    Returns:
        The sampled basis.
    """
    knots = np.pad(breaks, _DEGREE, mode="edge")
    spline = BSpline(knots, np.eye(len(knots) - _DEGREE - 1), _DEGREE)
    cells = np.unique(np.clip([*breaks, *also_split_at], breaks[0], breaks[-1]))
    half = np.diff(cells)[:, None] / 2
    points = (cells[:-1, None] + half * (1 + _GAUSS_NODES)).ravel()
    values = np.stack([spline(points, nu=order) for order in range(3)])
    return SplineBasis(points, (half * _GAUSS_WEIGHTS).ravel(), values, spline(breaks[[0, -1]]))


@dataclass(frozen=True)
class WebPanel:
    """A panel with simply supported ends and a central patch load on its top edge."""

    length: float
    patch: float
    reaction: Literal["end_shear", "opposite", "bottom_edge"] = "end_shear"
    """Parabolic shears on the ends, an equal patch below, or two bearings at the bottom corners."""
    support: float = 0.0
    """The length of each of those bearings."""
    end_moment: float = 0.0
    """A sagging moment on both ends, per unit load, besides the panel's own."""
    flange_area: float = 0.0
    """The area of each flange over that of the web. Flanges carry only bending stress."""
    beyond: float = 0.0
    """For opposite loads, the length of stressed web beyond each end of the panel."""


@dataclass(frozen=True)
class MembraneField:
    """Membrane forces per unit length at the Gauss points, shape (x, y). Tension is positive."""

    x: SplineBasis
    y: SplineBasis
    nx: Array
    ny: Array
    nxy: Array


def solve_buckling_coefficient(
    panel: WebPanel, edges: Edges = "simple", refinement: float = 1.0
) -> float:
    """Solve the Ritz eigenproblem of a panel under its patch load.

    Args:
        panel: Geometry and supports, in web depths.
        edges: Support of the two flange edges.
        refinement: Number of cells relative to the default mesh.

    Returns:
        K in Pcr = K π² D / hw.
    """
    return solve_critical_factor(solve_membrane_field(panel, refinement), edges)


def solve_membrane_field(
    panel: WebPanel, refinement: float = 1.0, load: float = 1.0, thrust: float = 0.0
) -> MembraneField:
    """Solve the plane-stress problem of a panel by the Ritz method.

    Args:
        panel: Geometry and supports, in web depths.
        refinement: Number of cells relative to the default mesh.
        load: Total patch load, in arbitrary force units.
        thrust: Uniform axial compression on the ends, in the same units.

    Returns:
        The membrane forces under the load, the panel's end moment and the thrust.
    """
    half = panel.length / 2
    patch, support = max(panel.patch, _MIN_PATCH_LENGTH) / 2, max(panel.support, _MIN_PATCH_LENGTH)
    along, across = _build_breakpoints(half, patch, panel.reaction, refinement)
    splits = (-patch, patch, support - half, half - support)
    extension = half + panel.beyond * np.linspace(0, 1, 9)[1:] ** 2 if panel.beyond else np.empty(0)
    x, y = (
        build_spline_basis(np.concatenate([-extension[::-1], along, extension]), splits),
        build_spline_basis(across),
    )
    odd, even = x.select_symmetry(-1), x.select_symmetry(1)
    shear = (1 - POISSON) / 2
    flanges = panel.flange_area * (1 - POISSON**2) * y.at_ends.T @ y.at_ends
    uu = np.kron(odd.integrate_products(1, odd, 1), y.integrate_products(0, y, 0) + flanges)
    uu += shear * _build_stiffness_term(odd, odd, y, 0, 0, 1, 1)
    vv = _build_stiffness_term(even, even, y, 0, 0, 1, 1) + shear * _build_stiffness_term(
        even, even, y, 1, 1, 0, 0
    )
    uv = POISSON * _build_stiffness_term(odd, even, y, 1, 0, 0, 1) + shear * _build_stiffness_term(
        odd, even, y, 0, 1, 1, 0
    )

    def integrate_pressure(where: Mask) -> Array:
        return even.integrate_density(where / (x.weights @ where))

    patch_pressure = integrate_pressure(np.abs(x.points) < patch)
    fv = -np.kron(patch_pressure, y.at_ends[1])
    if panel.reaction == "end_shear":
        fv += np.kron(even.at_ends[1], y.integrate_density(6 * y.points * (1 - y.points)))
    else:
        corners = integrate_pressure(np.abs(x.points) > half - support)
        fv += np.kron(patch_pressure if panel.reaction == "opposite" else corners, y.at_ends[0])
    curvature = panel.end_moment / (1 / 12 + panel.flange_area / 2)
    traction = y.integrate_density(curvature * (0.5 - y.points) - thrust)
    traction += curvature * panel.flange_area / 2 * (y.at_ends[0] - y.at_ends[1])
    forces = np.concatenate([np.kron(2 * odd.at_ends[1], traction), load * fv])

    # Symmetry leaves one rigid movement, which holding the last unknown removes.
    stiffness = np.block([[uu, uv], [uv.T, vv]])[:-1, :-1]
    solution = np.append(linalg.cho_solve(linalg.cho_factor(stiffness), forces[:-1]), 0.0)
    u, v = (part.reshape(-1, y.values.shape[2]) for part in np.split(solution, [len(uu)]))
    ex, ey = odd.values[1] @ u @ y.values[0].T, even.values[0] @ v @ y.values[1].T
    gamma = odd.values[0] @ u @ y.values[1].T + even.values[1] @ v @ y.values[0].T
    inside = np.abs(x.points) < half
    ex, ey, gamma = ex[inside], ey[inside], gamma[inside]
    return MembraneField(
        build_spline_basis(along, splits), y, ex + POISSON * ey, ey + POISSON * ex, shear * gamma
    )


def solve_critical_factor(field: MembraneField, edges: Edges) -> float:
    """Solve for the lowest multiple of a membrane field that buckles the panel.

    Args:
        field: Membrane forces.
        edges: Support of the two flange edges.

    Returns:
        The multiple, divided by π² D.
    """
    y = field.y.constrain_ends(1 if edges == "simple" else 2)
    largest = max(
        _solve_inverse_factor(field, field.x.constrain_ends(1).select_symmetry(sign), y)
        for sign in (1, -1)
    )
    return float(1 / (largest * np.pi**2))


def _solve_inverse_factor(field: MembraneField, x: SplineBasis, y: SplineBasis) -> float:
    # With every edge held, the twisting term of the bending energy integrates to nothing.
    bending = _build_stiffness_term(x, x, y, 2, 2, 0, 0) + 2 * _build_stiffness_term(
        x, x, y, 1, 1, 1, 1
    )
    bending += _build_stiffness_term(x, x, y, 0, 0, 2, 2)

    def integrate_work(force: Array, dx: tuple[int, int], dy: tuple[int, int]) -> Array:
        along = np.einsum("p,pi,pk->ikp", x.weights, x.values[dx[0]], x.values[dx[1]])
        across = np.einsum("q,qj,ql->qjl", y.weights, y.values[dy[0]], y.values[dy[1]])
        product = np.tensordot(along @ force, across, 1)
        return product.transpose(0, 2, 1, 3).reshape(bending.shape)

    shear = integrate_work(field.nxy, (1, 0), (0, 1))
    geometric = -(
        integrate_work(field.nx, (1, 1), (0, 0))
        + integrate_work(field.ny, (0, 0), (1, 1))
        + shear
        + shear.T
    )
    last = len(bending) - 1
    return float(linalg.eigvalsh(geometric, bending, subset_by_index=(last, last))[0])


def _build_stiffness_term(
    a: SplineBasis, b: SplineBasis, y: SplineBasis, ax: int, bx: int, ay: int, by: int
) -> Array:
    return np.asarray(
        np.kron(a.integrate_products(ax, b, bx), y.integrate_products(ay, y, by)), dtype=float
    )


def _build_breakpoints(
    half: float, patch: float, reaction: str, refinement: float
) -> tuple[Array, Array]:
    """Build breakpoints in x and y, with the smallest cells at the load and the loaded edges."""
    scale = min(1.0, 2 * half)
    along = np.linspace(0, half, 2000)
    size = 0.07 * scale + 0.25 * np.minimum(along, np.abs(along - patch) + 0.3 * scale)
    if reaction == "bottom_edge":
        size = np.minimum(size, 0.07 * scale + 0.4 * (half - along))
    right = _grade_breakpoints(along, np.minimum(size, 0.25 + along / 12), refinement)
    across = np.linspace(0, 1, 2000)
    from_load = 1 - across if reaction == "end_shear" else np.minimum(across, 1 - across)
    heights = np.minimum(0.06 * scale + 0.3 * from_load, 0.2)
    return np.concatenate([-right[:0:-1], right]), _grade_breakpoints(across, heights, refinement)


def _grade_breakpoints(positions: Array, size: Array, refinement: float) -> Array:
    count = np.concatenate([[0], np.cumsum(np.diff(positions) / size[1:])])
    cells = int(np.ceil(count[-1] * refinement))
    return np.asarray(np.interp(np.linspace(0, count[-1], cells + 1), count, positions))


# Germanou's chapter 5 and Appendix 2. The printed closed forms are garbled, so Eq. 5.10 is
# integrated numerically.

Distribution = Literal["uniform", "triangular", "parabolic"]
Flanges = Literal["simple", "fixed"]
Ends = Literal["simple", "fixed", "free"]

DISTRIBUTIONS: dict[Distribution, int] = {"uniform": 0, "triangular": 1, "parabolic": 2}
"""The load per unit length is proportional to (1 − |x|/A) to this power."""
EDGE_CONDITIONS: dict[str, tuple[Flanges, Ends]] = {
    "a": ("simple", "simple"),
    "b": ("fixed", "simple"),
    "c": ("simple", "fixed"),
    "d": ("simple", "free"),
    "e": ("fixed", "free"),
}
_SKEW = 0.25
"""Germanou's λ, which moves the buckle towards the compression flange."""
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(40)
_UNIT, _UNIT_WEIGHTS = (_NODES + 1) / 2, _WEIGHTS / 2


def calculate_one_term_coefficient(
    length: Array | float,
    wavelength: Array | float,
    flanges: Flanges = "simple",
    ends: Ends = "simple",
    distribution: Distribution = "parabolic",
    bending: float = 0.0,
) -> Array:
    """Calculate K for a plate loaded on both edges, by Germanou (1979), Eq. 5.10.

    Args:
        length: Loaded length of the plate in web depths.
        wavelength: Half-wavelength of the cosine buckle in web depths; broadcasts with ``length``.
        flanges: Support of the flange edges.
        ends: Support of the plate's ends.
        distribution: Shape of the load along the edge.
        bending: Longitudinal edge force per unit length for a unit load: L d² t / (8 I), Eq. 5.13.

    Returns:
        K, in the broadcast shape of ``length`` and ``wavelength``.
    """
    length, wavelength = np.asarray(length)[..., None], np.asarray(wavelength)[..., None]
    x, dx = length / 2 * _UNIT, length * _UNIT_WEIGHTS
    k = np.pi / wavelength
    shape = [np.cos(k * x), -k * np.sin(k * x), -(k**2) * np.cos(k * x)]
    f, f1, f2 = _square_shape_function(shape) if ends == "fixed" else shape
    gg, g1g1, g2g2, g_moment = _integrate_over_depth(flanges)
    # ∫ g g″ = −∫ g′², since g vanishes on both flanges.
    energy = f2**2 * gg + f**2 * g2g2 + 2 * ((1 - POISSON) * f1**2 - POISSON * f * f2) * g1g1
    power = DISTRIBUTIONS[distribution]
    pressure = (power + 1) / length * (1 - _UNIT) ** power
    work = pressure * f**2 * g1g1 + bending * f1**2 * g_moment
    return np.asarray((energy * dx).sum(-1) / (work * dx).sum(-1) / np.pi**2)


def minimise_one_term_coefficient(
    length: float,
    flanges: Flanges,
    ends: Ends,
    distribution: Distribution = "parabolic",
    bending: float = 0.0,
) -> float:
    """Minimise the one-term K over the wavelength, as in Germanou (1979), section 5.3.

    Between supported ends the buckle and the load may be shorter than the plate. Between free ends
    the buckle is at least as long as the plate.

    Args:
        length: Loaded length of the plate in web depths.
        flanges: Support of the flange edges.
        ends: Support of the plate's ends.
        distribution: Shape of the load along the edge.
        bending: Longitudinal edge force per unit length for a unit load: L d² t / (8 I), Eq. 5.13.

    Returns:
        The minimum K.
    """
    if ends == "free":
        waves = length * np.geomspace(1, 1000, 500)
        return float(
            calculate_one_term_coefficient(
                length, waves, flanges, ends, distribution, bending
            ).min()
        )
    waves = np.geomspace(min(0.1, length), length, 500)
    return float(
        calculate_one_term_coefficient(waves, waves, flanges, ends, distribution, bending).min()
    )


def calculate_envelope_coefficient(length: float, flanges: Flanges, bending: float) -> float:
    """Calculate the lower K of free and simply supported ends (Germanou 1979, Fig. 5.4).

    Args:
        length: Loaded length of the plate in web depths.
        flanges: Support of the flange edges.
        bending: Longitudinal edge force per unit length for a unit load: L d² t / (8 I), Eq. 5.13.

    Returns:
        K for a parabolic load.
    """
    free = minimise_one_term_coefficient(length, flanges, "free", "parabolic", bending)
    return min(free, minimise_one_term_coefficient(length, flanges, "simple", "parabolic", bending))


def calculate_table_5_1_coefficient(aspect: float) -> float:
    """Calculate K as in Germanou's Table 5.1, which omits the factor A/B of Eq. 5.14."""
    return float(calculate_one_term_coefficient(aspect, aspect)) / aspect


def _square_shape_function(shape: list[Array]) -> list[Array]:
    value, slope, curvature = shape
    return [value**2, 2 * value * slope, 2 * (slope**2 + value * curvature)]


@cache
def _integrate_over_depth(flanges: Flanges) -> tuple[float, float, float, float]:
    """Integrate g², g′², g″² and g² times the bending stress over the depth."""
    y = _UNIT - 0.5
    one, two = np.pi * y, 2 * np.pi * y
    shape = [
        np.cos(one) + _SKEW * np.sin(two),
        np.pi * (-np.sin(one) + 2 * _SKEW * np.cos(two)),
        -(np.pi**2) * (np.cos(one) + 4 * _SKEW * np.sin(two)),
    ]
    g, g1, g2 = _square_shape_function(shape) if flanges == "fixed" else shape
    gg, g1g1, g2g2, moment = np.array([g**2, g1**2, g2**2, 2 * y * g**2]) @ _UNIT_WEIGHTS
    return gg, g1g1, g2g2, moment


if __name__ == "__main__":
    table = [
        [solve_buckling_coefficient(WebPanel(a, a * c), refinement=1.5) for c in PATCH_FRACTIONS]
        for a in ASPECTS
    ]
    header = "Written by patchload.formulas.buckling: a row per aspect, a column per patch share."
    np.savetxt(COEFFICIENT_TABLE_PATH, table, "%.5g", ",", header=header)
