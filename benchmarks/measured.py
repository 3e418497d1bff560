"""The solver at its default settings against published measurements, with nothing fitted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.signal import find_peaks

from benchmarks.figures import Figure, show
from benchmarks.measured_boards import OHMS, electrical_thickness, request, scattering, yagi_request
from benchmarks.measured_cases import CASES, Case, InvertedF, Yagi
from benchmarks.solver_choice import ENGINES, parser_with_solver
from solvers import FDTD, CachedModel, Model, Store
from solvers.units import amplitude_db

MEDIAN_ERROR, WORST_ERROR, COUPLING_ERROR_DB = 0.01, 0.025, 2.0
# A peak of resistance counts when it stands this far above its surroundings, in ohms.
PROMINENCE = 1.0
DIPOLE_DBI = 2.15


@dataclass(frozen=True)
class Simulated:
    """A case at its simulated resonance. `coupling_db` is that of a pair."""

    case: Case | InvertedF
    resonance_ghz: float
    coupling_db: float | None

    @property
    def error(self) -> float:
        return self.resonance_ghz / self.case.resonance_ghz - 1


def simulate(model: Model, case: Case | InvertedF) -> Simulated:
    """Find the lowest resonance in the sweep, as the case's source defines one."""
    (run,) = model.simulate([request(case)])
    waves = scattering(case, run)
    reflection = waves[:, 0]
    if case.resonance == "least reflection":
        index = np.abs(reflection).argmin()
    else:
        resistance = (OHMS * (1 + reflection) / (1 - reflection)).real
        peaks = find_peaks(resistance, prominence=PROMINENCE)[0]
        # Without a peak the resonance is outside the sweep, and its end is the least error.
        index = peaks[0] if len(peaks) else resistance.argmax()
    coupling_db = float(amplitude_db(waves[index, 1])) if waves.shape[1] > 1 else None
    return Simulated(case, float(run.frequencies_hz[index] / 1e9), coupling_db)


def yagi_figures(model: Model, case: Yagi) -> Iterator[Figure]:
    """The measured gain is that of a matched antenna."""
    (run,) = model.simulate([yagi_request(case)])
    assert run.far_field is not None and run.power is not None
    cuts = run.far_field.gain_dbi(run.power.accepted[0])[0].T
    gain_dbd = cuts[0, 0] - DIPOLE_DBI
    yield Figure(f"{case.name}: gain", f"{gain_dbd:.1f} dBd", f"measured: {case.gain_dbd:g} dBd")
    for plane, cut, width in zip("EH", cuts, case.beamwidths_deg or (), strict=False):
        ours = 2 * run.far_field.theta_deg[np.argmax(cut < cut[0] - 3)]
        yield Figure(f"{case.name}: {plane}-plane width", f"{ours:.0f}°", f"measured: {width:g}°")


def measure(model: Model, cases: Sequence[Case | InvertedF | Yagi]) -> Iterator[Figure]:
    errors = []
    for case in cases:
        if isinstance(case, Yagi):
            yield from yagi_figures(model, case)
            continue
        ours = simulate(model, case)
        errors.append(abs(ours.error))
        board = f", {electrical_thickness(case):.3f} λ thick" if isinstance(case, Case) else ""
        yield Figure(
            f"{case.name}{board}: {case.resonance}",
            f"{ours.resonance_ghz:.3f} GHz ({ours.error:+.1%})",
            f"measured: {case.resonance_ghz:g} GHz",
            f"{WORST_ERROR:.1%}",
            abs(ours.error) <= WORST_ERROR,
        )
        if isinstance(case, Case) and case.pair and ours.coupling_db is not None:
            error_db = ours.coupling_db - case.pair.coupling_db
            yield Figure(
                f"{case.name}: coupling",
                f"{ours.coupling_db:.1f} dB ({error_db:+.1f} dB)",
                f"measured: {case.pair.coupling_db:.1f} dB",
                f"{COUPLING_ERROR_DB:g} dB",
                abs(error_db) <= COUPLING_ERROR_DB,
            )
    if not errors:
        return
    for name, error, limit in (
        ("Median", float(np.median(errors)), MEDIAN_ERROR),
        ("Worst", max(errors), WORST_ERROR),
    ):
        work = f"{name} of {len(errors)} resonances"
        yield Figure(work, f"{error:.1%}", target=f"{limit:.1%}", met=error <= limit)


def main() -> None:
    parser = parser_with_solver(__doc__)
    parser.add_argument("names", nargs="*", help=f"any of {', '.join(CASES)}; by default all")
    parser.add_argument("--mesh", default=FDTD().mesh, help="another density, by its name")
    given = parser.parse_args()
    if unknown := [name for name in given.names if name not in CASES]:
        parser.error(f'there is no case "{unknown[0]}". Write any of {", ".join(CASES)}.')
    model = CachedModel(ENGINES[given.solver](given.mesh), Store())
    show(measure(model, [CASES[name] for name in given.names or CASES]))


if __name__ == "__main__":
    main()
