"""An engine against theory, nec2c, nf2ff and the laws that every antenna obeys."""

import subprocess
import tempfile
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from xml.etree.ElementTree import fromstring, tostring

import h5py
import numpy as np
from skrf import Frequency
from skrf.media import MLine

from benchmarks import feed_full_wave as feed
from benchmarks import wire_dipoles as wires
from benchmarks.figures import Figure, show
from benchmarks.solver_choice import Engine, chosen_engine
from sbo.antennas.layout import array_structure
from sbo.antennas.materials import Substrate
from sbo.antennas.slot_fed_patch import SLOT_FED_PATCH, draw, sketch
from sbo.feed.layout import chain_structure
from sbo.feed.parts import Line
from sbo.optimise.match import scattering
from solvers.fdtd.monitors import FACES
from solvers.formats.sphere import radiated_power_w
from solvers.model import PatternGrid, Request, Response, Solver
from solvers.near_to_far import Currents, transform
from solvers.openems import OpenEMS
from solvers.openems.locate import find_openems
from solvers.openems.near_field import read_dump
from solvers.openems.xml_input import face_name
from solvers.results.responses import FarField
from solvers.structure import PERFECT_METAL, Cylinder, Material, Port, Sheet, Structure
from solvers.units import SPEED_OF_LIGHT, Complexes, Floats, amplitude_db

STEP_DEG = 5.0
SPHERE = (tuple(np.arange(STEP_DEG / 2, 180, STEP_DEG)), tuple(np.arange(0, 360, 2 * STEP_DEG)))
PATCH_HZ = 10e9
LOSSLESS = Substrate(Material("lossless", 3.5), 0.76e-3, PERFECT_METAL)
# Uneven spacing, so that no symmetry can stand in for reciprocity.
TRIO = np.array([(-0.015, 0.0, 0.0), (0.0, 0.0, 0.0), (0.017, 0.003, 0.0)])
WAVES = (0.8 * np.exp(0.4j), 0.6 * np.exp(2.5j), 0.35 * np.exp(-0.9j))
# Each with its limits on the resonance in percent and on the coupling in dB. The induced-EMF
# method takes the current as sinusoidal, so it is the rougher of the two.
DIPOLE_PEERS = {"theory": (wires.by_theory, 3.0, 1.0), "nec2c": (wires.by_nec2c, 1.5, 0.5)}


def radiated_watts(field: FarField) -> Floats:
    """The power through the whole SPHERE, at each frequency."""
    watts = radiated_power_w(field)
    assert watts is not None
    return watts


def power_error(run: Response) -> float:
    """How far the radiated power is from the accepted, as a share.

    It is the worse of the budget's at any frequency, and of the waves' alone at the middle one.
    """
    assert run.power is not None
    radiated, middle = radiated_watts(far_field(run)), len(run.frequencies_hz) // 2
    by_waves = np.sum(np.abs(run.incident[middle]) ** 2 - np.abs(run.reflected[middle]) ** 2)
    ratios = np.append(radiated / run.power.accepted, radiated[middle] / by_waves)
    return float(np.abs(ratios - 1).max())


def far_field(run: Response) -> FarField:
    assert run.far_field is not None
    return run.far_field


def strip_dipoles(count: int) -> Structure:
    """The wires as strips four radii wide, which is their electrical equal."""
    half, end = 2 * wires.RADIUS, wires.LENGTH / 2
    parts: list[Sheet | Port] = []
    for y in np.arange(count) * wires.SPACING:
        parts += [
            Sheet.rectangle("arm", (-half, half), z, y, "y") for z in ((-end, -half), (half, end))
        ]
        parts.append(Port((-half, y, -half), (half, y, half)))
    return Structure(wires.FREQUENCY_HZ, tuple(parts), ring_cycles=5.0)


def rod_dipoles(count: int) -> Structure:
    """The wires as they are."""
    gap, end = 2 * wires.RADIUS, wires.LENGTH / 2
    parts: list[Cylinder | Port] = []
    for y in np.arange(count) * wires.SPACING:
        parts += [
            Cylinder((0, y, a), (0, y, b), wires.RADIUS) for a, b in ((-end, -gap), (gap, end))
        ]
        parts.append(Port((0, y, -gap), (0, y, gap)))
    return Structure(wires.FREQUENCY_HZ, tuple(parts), ring_cycles=5.0)


DIPOLES = {"strip": strip_dipoles, "rod": rod_dipoles}


def simulated_dipoles(engine: Engine, draw: Callable[[int], Structure]) -> wires.DipoleFigures:
    solver, sweep = engine(), tuple(wires.SWEEP_HZ)
    sphere = PatternGrid((wires.FREQUENCY_HZ,), *SPHERE)
    lone = solver.solve(Request("dipole", {}, draw(1), (1,), sweep, sphere))
    reflection = lone.active_reflection()[:, 0]
    field = far_field(lone)
    pair = solver.solve(Request("pair", {}, draw(2), (1, 0), sweep))
    return wires.DipoleFigures(
        float(field.gain_dbi(radiated_watts(field)[0]).max()),
        wires.resonance(((1 + reflection) / (1 - reflection)).imag),
        pair.reflected[:, 1] / pair.incident[:, 0],
    )


def patch_request(
    positions: Floats = TRIO[1:2],
    waves: tuple[complex, ...] = (1,),
    frequencies_hz: tuple[float, ...] = (9.5e9, PATCH_HZ, 10.5e9),
) -> Request:
    """Textbook slot-fed patches on a lossless board."""
    dimensions = sketch(LOSSLESS, PATCH_HZ).dimensions
    lone = replace(draw(dimensions, LOSSLESS, PATCH_HZ), metal=LOSSLESS.copper)
    structure = array_structure(lone, positions)
    sphere = PatternGrid(frequencies_hz, *SPHERE)
    return Request(SLOT_FED_PATCH.name, dimensions, structure, waves, frequencies_hz, sphere)


@dataclass(frozen=True, eq=False)
class Trio:
    """Three patches, driven one at a time and then `together` with WAVES."""

    alone: list[Response]
    together: Response

    @classmethod
    def simulate(cls, solver: Solver) -> "Trio":
        drives = [*map(tuple, np.eye(len(TRIO))), WAVES]
        *alone, together = (solver.solve(patch_request(TRIO, waves)) for waves in drives)
        return cls(alone, together)

    @property
    def s(self) -> Complexes:
        return scattering(self.alone)

    @property
    def asymmetry(self) -> float:
        return float(np.abs(self.s - self.s.transpose(0, 2, 1)).max())

    @property
    def largest_gain(self) -> float:
        """The most that any set of waves is magnified by on reflection."""
        return float(np.linalg.svd(self.s, compute_uv=False).max())

    @property
    def superposition_db(self) -> float:
        """The worse of the errors in the far field and in the reflected waves."""
        waves = self.together.incident
        fields = np.array([_components(far_field(run)) for run in self.alone])
        seen = _components(far_field(self.together))
        field_error = np.einsum("fn,ncftp->cftp", waves, fields) - seen
        wave_error = np.einsum("fmn,fn->fm", self.s, waves) - self.together.reflected
        errors = ((field_error, seen), (wave_error, waves))
        return max(float(amplitude_db(np.linalg.norm(a) / np.linalg.norm(b))) for a, b in errors)


def _components(field: FarField) -> Complexes:
    return np.stack([field.e_theta, field.e_phi])


def _node_currents(folder: Path) -> Iterator[Currents]:
    """J = n × H and M = −n × E on each face's nodes, with the trapezoid rule's areas."""
    for axis, side in FACES:
        for quantity, sign in (("h", 1), ("e", -1)):
            lines, field = read_dump(folder / f"{face_name(quantity, axis, side)}.h5", 1)
            widths = [np.convolve(np.diff(x), [0.5, 0.5]) if len(x) > 1 else [1] for x in lines]
            normal = sign * (2 * side - 1) * np.eye(3)[axis]
            moments = np.cross(normal, field, axisb=1, axisc=0) * np.einsum("i,j,k", *widths)
            for along in {0, 1, 2} - {axis}:
                yield Currents(quantity == "e", along, axis, lines, moments[along])


def _on_nodes(model: bytes) -> bytes:
    """nf2ff wants both fields on the same nodes."""
    root = fromstring(model)
    dumps = {dump.get("Name"): dump for dump in root.iter("DumpBox")}
    for face in FACES:
        electric, magnetic = (dumps[face_name(quantity, *face)] for quantity in "eh")
        magnetic[0] = electric[0]
        electric.attrib["DumpMode"] = magnetic.attrib["DumpMode"] = "1"
    return tostring(root)


def transform_error_db(folder: Path) -> float:
    """Our far field's largest difference from nf2ff's, as complex numbers, against the peak."""
    grid = PatternGrid((PATCH_HZ,), tuple(np.arange(0, 181, 10.0)), tuple(np.arange(0, 360, 30.0)))
    solver = OpenEMS("coarse", boundary="mur")
    model = solver.describe(solver.problem(replace(patch_request(), pattern=grid)))
    (folder / "model.xml").write_bytes(_on_nodes(model))
    command = [*find_openems().command("openEMS"), "model.xml", "--numThreads=1"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    theta, phi = (",".join(map(str, np.radians(a))) for a in (grid.theta_deg, grid.phi_deg))
    planes = "".join(
        f'<Planes E_Field="{face_name("e", *face)}.h5" H_Field="{face_name("h", *face)}.h5"/>'
        for face in FACES
    )
    (folder / "job.xml").write_text(
        f'<nf2ff freq="{PATCH_HZ}" Outfile="far.h5" NumThreads="1" LegacyHDF5="1">'
        f"<theta>{theta}</theta><phi>{phi}</phi>{planes}</nf2ff>"
    )
    command = [*find_openems().command("nf2ff"), "job.xml"]
    subprocess.run(command, cwd=folder, check=True, capture_output=True)
    with h5py.File(folder / "far.h5") as file:
        groups = [file[f"nf2ff/{name}/FD"] for name in ("E_theta", "E_phi")]
        theirs = np.array([(g["f0_real"][()] + 1j * g["f0_imag"][()]).T for g in groups])
    # nf2ff gives the field at 1 m, with the phase of that path.
    theirs = theirs * np.exp(2j * np.pi * PATCH_HZ / SPEED_OF_LIGHT)
    ours = _components(transform(list(_node_currents(folder)), grid))[:, 0]
    return float(amplitude_db(np.abs(ours - theirs).max() / np.abs(theirs).max()))


def _dipole_figures(engine: Engine, kind: str) -> Iterator[Figure]:
    ours = simulated_dipoles(engine, DIPOLES[kind])
    for name, (solve, percent, coupling_db) in DIPOLE_PEERS.items():
        peer = solve()
        megahertz = (ours.resonance_hz / 1e6, peer.resonance_hz / 1e6)
        for what, mine, theirs, unit, limit in (
            ("directivity", ours.directivity_dbi, peer.directivity_dbi, "dBi", 0.2),
            ("resonance", *megahertz, "MHz", percent / 100 * megahertz[1]),
            ("pair's coupling", ours.coupling_db, peer.coupling_db, "dB", coupling_db),
        ):
            texts = (f"{mine:.2f} {unit}", f"{name}: {theirs:.2f} {unit}", f"{limit:.2g} {unit}")
            yield Figure(f"Dipole as a {kind}, {what}", *texts, abs(mine - theirs) <= limit)


def line_figure(engine: Engine) -> Figure:
    """A line's impedance is the geometric mean of its even and its odd input impedance."""
    thin = replace(feed.BOARD, copper=0.0)
    line = chain_structure([Line("delay line", 1e-3, 0.042)], thin, 1.1e9)
    run, middle = feed.simulate(line, engine=engine), feed.FREQUENCIES.index(1.1e9)
    halves = [run.reflected[middle] @ s / (run.incident[middle] @ s) for s in ([1, 1], [1, -1])]
    ours = abs(50 * np.sqrt(np.prod([(1 + half) / (1 - half) for half in halves])))
    at = Frequency.from_f([1.1e9], "hz")
    model = MLine(at, w=1e-3, h=0.82e-3, ep_r=3.38, tand=0.0027, f_epr_tand=1.1e9)
    theirs = abs(model.z0_characteristic[0])
    texts = (f"{ours:.1f} Ω", f"scikit-rf: {theirs:.1f} Ω", "5%")
    return Figure("Microstrip line, impedance", *texts, abs(ours / theirs - 1) <= 0.05)


def _at_most(work: str, value: float, limit: float, style: str) -> Figure:
    return Figure(work, format(value, style), target=format(limit, style), met=value <= limit)


def measure(engine: Engine) -> Iterator[Figure]:
    for kind in DIPOLES:
        yield from _dipole_figures(engine, kind)
    for name, request in (
        ("One patch", patch_request()),
        ("Three patches", patch_request(TRIO, WAVES)),
    ):
        yield _at_most(f"{name}, power balance", power_error(engine().solve(request)), 0.02, ".1%")
    yield line_figure(engine)
    trio = Trio.simulate(engine())
    yield _at_most("Three patches, S against its transpose", trio.asymmetry, 0.005, ".4f")
    yield _at_most("Three patches, largest singular value of S", trio.largest_gain, 1, ".3f")
    yield _at_most("All ports against superposition (dB)", trio.superposition_db, -40, ".0f")
    if engine is OpenEMS:
        with tempfile.TemporaryDirectory() as folder:
            error = transform_error_db(Path(folder))
        yield _at_most("Far field against nf2ff (dB)", error, -80, ".0f")


if __name__ == "__main__":
    show(measure(chosen_engine(__doc__)))
