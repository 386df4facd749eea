"""The CalculiX input deck of a beam, in N, mm and MPa. It holds numbers only, never a name.

The bearing is rigid. It presses on the flange through springs that take no tension, so the flange
can lift off. One pilot node moves it: its three displacements stand for the bearing's roll, its
rocking and its travel. A second pilot node keeps the cut section plane.
"""

import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from patchload.formulas.specimens import Mask
from patchload.simulation.material import POISSON_RATIO
from patchload.simulation.mesh import Mesh
from patchload.simulation.model import BeamModel

RELEASE_STRETCH = 1e-4
"""A contact spring releases at this stretch, over the elastic travel. At zero it starts slack."""
FIRST_INCREMENT = 0.25
"""The first increment of travel, over the elastic travel."""
INCREMENT_GROWTH = 1.1
MAX_INCREMENTS = 150
RESIDUAL_TOLERANCE = 0.5
"""The largest out-of-balance force at a node, over the mean nodal force."""

X, Y, Z = 1, 2, 3
ROLL, ROCK, TRAVEL = 1, 2, 3
STRETCH, TURN = 1, 2

type Term = tuple[int, int, float]
"""A node's number, one of its degrees of freedom, and a coefficient."""


def build_ultimate_deck(
    beam: BeamModel, mesh: Mesh, step_mm: float | None = None, stop_travel_mm: float | None = None
) -> str:
    """Build the geometrically and materially nonlinear analysis, under displacement control.

    Args:
        beam: The model.
        mesh: Its mesh.
        step_mm: The increment of the bearing's travel. Default: increments that grow.
        stop_travel_mm: If given, the analysis ends at this travel of the bearing and writes its
            stresses and displacements for a viewer. Default: the deformation limit, and no files.
    """
    limit = beam.deformation_limit
    first = min(FIRST_INCREMENT * _estimate_elastic_travel(beam), limit / 10)
    increments = (step_mm, step_mm) if step_mm else (first, limit / 8)
    output = "*NODE FILE,NSET=BEAM\nU\n*EL FILE,NSET=BEAM\nS,PEEQ" if stop_travel_mm else ""
    return _build_static_deck(beam, mesh, stop_travel_mm or limit, increments, output)


def build_curve_deck(beam: BeamModel, mesh: Mesh, stop_travel_mm: float, step_mm: float) -> str:
    """Build the same analysis in short, even increments, printing every node's displacements.

    Args:
        beam: The model.
        mesh: Its mesh.
        stop_travel_mm: The travel of the bearing at which the analysis ends.
        step_mm: The largest increment of travel.
    """
    first = min(FIRST_INCREMENT * _estimate_elastic_travel(beam), step_mm)
    output = "*NODE PRINT,NSET=BEAM\nU"
    return _build_static_deck(beam, mesh, stop_travel_mm, (first, step_mm), output)


def build_buckling_deck(beam: BeamModel, mesh: Mesh) -> tuple[str, float]:
    """Build the eigenvalue analysis of the perfect beam, with its flange tied to the bearing.

    Returns:
        The deck, and the force in N on the modelled part that the buckling factor multiplies.
        That force is far below the critical one, since CalculiX skips factors well below 1.
    """
    pilot = _get_pilot_node(mesh)
    force_n = float(f"{0.05 * beam.modulus * beam.tw**3 / beam.hw:.4g}")
    tied_bearing = (
        _format_equation((centre, Z, -1), (pilot, TRAVEL, 1), (pilot, ROCK, station / beam.d))
        for centre, station in _get_contact_nodes(beam, mesh)
    )
    deck = _join_lines(
        generate_solid(beam, replace(mesh, bow=0 * mesh.bow), is_elastic=True),
        _generate_supports(beam, mesh, pilot),
        tied_bearing,
        [f"*STEP\n*BUCKLE\n2,1e-5,30\n*CLOAD\n{pilot},{TRAVEL},{-force_n:.4e}\n*END STEP"],
    )
    return deck, force_n


def _build_static_deck(
    beam: BeamModel, mesh: Mesh, travel: float, increments: tuple[float, float], output: str
) -> str:
    """Build a deck whose time is the bearing's travel in mm, given its first and largest step."""
    pilot, (first, largest) = _get_pilot_node(mesh), increments
    step = [
        f"*STEP,NLGEOM,INC={MAX_INCREMENTS}",
        f"*CONTROLS,PARAMETERS=FIELD\n{RESIDUAL_TOLERANCE},1.,,,{RESIDUAL_TOLERANCE}",
        # More iterations than usual pass before a cutback, and any that converges in six may grow.
        "*CONTROLS,PARAMETERS=TIME INCREMENTATION\n6,10,9,14,9,6,,8",
        f"0.4,0.5,0.75,0.85,,,{INCREMENT_GROWTH}",
        f"*STATIC\n{min(first, travel):.4g},{travel:.4g},{first / 100:.4g},{largest:.4g}",
        f"*BOUNDARY\n{pilot},{TRAVEL},{TRAVEL},{-travel:.4g}",
        "*NODE PRINT,NSET=BEARING,TOTALS=ONLY\nRF",
        *output.splitlines(),
        "*END STEP",
    ]
    return _join_lines(
        generate_solid(beam, mesh),
        _generate_supports(beam, mesh, pilot),
        _generate_contact(beam, mesh, pilot),
        step,
    )


def _get_pilot_node(mesh: Mesh) -> int:
    """Return the number of the bearing's pilot node. The cut's pilot node is the next one."""
    return len(mesh.perfect_nodes) + 1


def generate_solid(beam: BeamModel, mesh: Mesh, is_elastic: bool = False) -> Iterator[str]:
    """Yield the lines that define the nodes, elements, steel and ties.

    Steel more than one depth from the bearing stays elastic, and all of it if ``is_elastic``.
    """
    yield "*NODE,NSET=BEAM"
    for number, (x, y, z) in enumerate(mesh.nodes.round(5) + 0.0, 1):
        yield f"{number},{x:.9g},{y:.9g},{z:.9g}"
    is_remote = mesh.perfect_nodes[mesh.bricks, 0].min(axis=1) > beam.lb / 2 + beam.d
    for name, members, curve in (
        ("WEB", ~is_remote & ~mesh.is_flange, beam.web_steel.curve),
        ("FLANGES", ~is_remote & mesh.is_flange, beam.flange_steel.curve),
        ("REMOTE", is_remote, ()),
    ):
        if not members.any():
            continue
        yield f"*ELEMENT,TYPE=C3D20R,ELSET={name}"
        for number, nodes in zip(_get_numbers(members), mesh.bricks[members] + 1, strict=True):
            yield f"{number},{_join_values(nodes[:10])},\n{_join_values(nodes[10:])}"
        yield f"*MATERIAL,NAME={name}\n*ELASTIC\n{beam.modulus:.7g},{POISSON_RATIO}"
        if curve and not is_elastic:
            yield "*PLASTIC"
            yield from (f"{stress:.6g},{strain:.6g}" for stress, strain in curve)
            yield f"{curve[-1][0]:.6g},10"
        yield f"*SOLID SECTION,ELSET={name},MATERIAL={name}"
    for node, weights in mesh.ties.items():
        for direction in (X, Y, Z):
            terms = ((master + 1, direction, weight) for master, weight in weights.items())
            yield _format_equation((node + 1, direction, -1), *terms, digits=12)


def _is_under_bearing(beam: BeamModel, mesh: Mesh) -> Mask:
    """Return whether each node lies on the loaded face within the length of the bearing."""
    x, _, z = mesh.perfect_nodes.T
    return np.asarray(np.isclose(z, 0) & (np.abs(x) <= beam.lb / 2 + 1e-6))


def _get_contact_nodes(beam: BeamModel, mesh: Mesh) -> list[tuple[int, float]]:
    """Return the number and the x in mm of each node under the bearing on the beam's axis."""
    x, y, _ = mesh.perfect_nodes.T
    numbers = _get_numbers(_is_under_bearing(beam, mesh) & np.isclose(y, 0))
    return [(number, x[number - 1]) for number in numbers]


def _generate_contact(beam: BeamModel, mesh: Mesh, pilot: int) -> Iterator[str]:
    """Yield one compression spring for each row of nodes across the loaded flange."""
    for anchor, (centre, station) in enumerate(_get_contact_nodes(beam, mesh), pilot + 2):
        yield f"*NODE,NSET=BEARING\n{anchor},{round(station, 5) + 0.0:.9g},0,{2 * beam.d:.7g}"
        yield f"*ELEMENT,TYPE=SPRINGA,ELSET=CONTACT\n{anchor},{centre},{anchor}"
        yield _format_equation((anchor, Z, -1), (pilot, TRAVEL, 1), (pilot, ROCK, station / beam.d))
    force = beam.modulus * beam.tw * beam.d
    release = RELEASE_STRETCH * _estimate_elastic_travel(beam) / beam.d
    yield "*SPRING,ELSET=CONTACT,NONLINEAR\n"
    yield f"{-force:.5e},{-beam.d:.5e}\n0.,0."
    yield f"{release * force:.5e},{release * beam.d:.5e}"
    yield f"{1.01 * release * force:.5e},{beam.d:.5e}"
    yield f"*BOUNDARY\nBEARING,{X},{Y}"


def _generate_supports(beam: BeamModel, mesh: Mesh, pilot: int) -> Iterator[str]:
    """Yield the pilot nodes, the restraints at the bearing, the symmetry planes and the cut.

    Each row of nodes across the flange stays straight under the bearing, and friction keeps the
    flange from sliding sideways.
    """
    x, y, z = mesh.perfect_nodes.T
    yield f"*NODE\n{pilot},0,0,0\n{pilot + 1},{beam.length:.7g},0,0"
    is_loaded, is_on_axis = _is_under_bearing(beam, mesh), np.isclose(y, 0)
    for centre, station in _get_contact_nodes(beam, mesh):
        for node in _get_numbers(is_loaded & np.isclose(x, station) & ~is_on_axis):
            roll = (pilot, ROLL, y[node - 1] / beam.bf)
            yield _format_equation((node, Z, -1), (centre, Z, 1), roll)
    if not beam.can_twist:
        yield f"*BOUNDARY\n{pilot},{ROLL}"
    if not beam.can_rock:
        yield f"*BOUNDARY\n{pilot},{ROCK}"
    yield from fix_nodes(mesh, is_loaded & is_on_axis, Y)
    if beam.load_case == "opposite":
        yield from fix_nodes(mesh, np.isclose(z, -beam.d / 2), Z)
    elif not beam.can_sway:
        is_opposite_bearing = np.isclose(z, -beam.d) & (np.abs(x) <= beam.lb / 2 + 1e-6)
        yield from fix_nodes(mesh, is_opposite_bearing & is_on_axis, Y)
    if beam.free_end is None:
        yield from fix_nodes(mesh, np.isclose(x, 0), X)
    yield from _generate_cut(beam, mesh, pilot + 1)


def _generate_cut(beam: BeamModel, mesh: Mesh, pilot: int) -> Iterator[str]:
    """Yield the constraints of the far section, which keeps its shape as at a stiffener.

    Where the beam continues, the section also stays plane. Under an interior load it then rests
    on a rigid lever, so that the moment is right at every load.
    """
    x, _, z = mesh.perfect_nodes.T
    section = np.isclose(x, beam.length) & mesh.is_independent
    yield from fix_nodes(mesh, section, Y)
    if beam.load_case == "end":
        yield from fix_nodes(mesh, section, X)
        yield from fix_nodes(mesh, section, Z)
    elif beam.load_case == "opposite":
        if beam.free_end is not None:
            yield from fix_nodes(mesh, section & np.isclose(z, -beam.d / 2), X)
    elif abs(beam.lever) < 0.02 * beam.length:
        yield from fix_nodes(mesh, section, Z)
    else:
        for node, height in zip(_get_numbers(section), z[section] / beam.d + 0.5, strict=True):
            yield _format_equation((node, X, -1), (pilot, STRETCH, 1), (pilot, TURN, height))
            yield _format_equation((node, Z, -1), (pilot, TURN, beam.lever / beam.d))


def _estimate_elastic_travel(beam: BeamModel) -> float:
    """Estimate the bearing's travel in mm at which the beam begins to fail, to size increments."""
    crushing = beam.fyw * beam.tw * (beam.lb + 5 * (beam.tf + beam.r))
    crippling = 0.8 * beam.tw**1.5 * math.sqrt(beam.modulus * beam.fyw * beam.tf)
    load = min(crushing, crippling * (1 + beam.lb / beam.d)) / (2 if beam.free_end else 1)
    local = math.log1p(beam.d / (beam.lb + 2 * beam.tf)) / (beam.modulus * beam.tw)
    if beam.load_case == "opposite":
        return load * local / 2
    inertia = (beam.bf * beam.d**3 - (beam.bf - beam.tw) * beam.hw**3) / 12
    arm = beam.length + beam.lever
    shear = 2 * (1 + POISSON_RATIO) * beam.length / (beam.tw * beam.d)
    bending = (arm**3 - beam.lever**3) / (3 * inertia)
    if arm > 0:
        load = min(load, 2.3 * beam.fyf * inertia / beam.d / (arm * beam.load_share))
    return load * (local + beam.load_share * (shear + bending) / beam.modulus)


def fix_nodes(mesh: Mesh, nodes: Mask, direction: int) -> list[str]:
    """Return the lines that fix ``nodes`` in ``direction``. Hanging nodes follow their ties."""
    numbers = _get_numbers(nodes & mesh.is_independent)
    return ["*BOUNDARY", *(f"{node},{direction}" for node in numbers)]


def _format_equation(*terms: Term, digits: int = 7) -> str:
    """Format the constraint that the sum of ``terms`` is zero. CalculiX eliminates the first."""
    kept = [
        f"{node},{dof},{factor:.{digits}g}" for node, dof, factor in terms if abs(factor) > 1e-9
    ]
    lines = (_join_values(kept[start : start + 4]) for start in range(0, len(kept), 4))
    return "\n".join(["*EQUATION", str(len(kept)), *lines])


def _get_numbers(members: Mask) -> list[int]:
    """Return CalculiX's numbers, which start at 1, of the selected nodes or elements."""
    return [int(index) + 1 for index in np.flatnonzero(members)]


def _join_values(values: Iterable[object]) -> str:
    return ",".join(map(str, values))


def _join_lines(*parts: Iterable[str]) -> str:
    return "".join(f"{line}\n" for part in parts for line in part)
