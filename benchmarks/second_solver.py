"""openEMS beside EMerge on the same structures. It resumes from the cache.

`python -m benchmarks.second_solver [antennas] [line] [tuning] [--meshes A B]`
"""

import argparse
from collections.abc import Iterator, Sequence

import numpy as np

import sbo
import solvers
from benchmarks.figures import Figure, show
from sbo.campaign.accuracy.subjects import ElementSubject
from sbo.campaign.run import run_campaign
from solvers.units import amplitude_db

ANTENNAS = ("probe-fed-patch", "dielectric-resonator", "printed-yagi", "circularly-polarised-patch")
KINDS = (solvers.OpenEMS, solvers.EMerge)
Mesh = str | float


def _model(solver: solvers.Solver) -> solvers.CachedModel:
    return solvers.CachedModel(solver, solvers.Store(), jobs=1)


def _mismatch_db(subject: ElementSubject, run: solvers.Response) -> float:
    return 10 * np.log10(
        1 - np.interp(subject.centre_hz, run.frequencies_hz, run.reflected_share())
    )


def antennas(meshes: Sequence[Mesh]) -> Iterator[Figure]:
    """Each as tuned on `medium`. The gain leaves out the mismatch, which follows the resonance.

    The target holds on the last mesh.
    """
    for name in ANTENNAS:
        subject = ElementSubject.final(
            run_campaign(sbo.load_project(name, {"models.fine.mesh": "medium"}))
        )
        for mesh in meshes:
            runs = [_model(kind(mesh)).simulate(subject.requests(name)) for kind in KINDS]
            found = [subject.figures(each)["element"] for each in runs]
            for each, (run,) in zip(found, runs, strict=True):
                each["gain_dbi"] -= _mismatch_db(subject, run)
            texts = [
                f"{each['resonance_hz'] / 1e9:.4f} GHz, {each['gain_dbi']:.2f} dBi, "
                f"{run.cost.seconds:.0f} s"
                for each, (run,) in zip(found, runs, strict=True)
            ]
            shift = 100 * (found[1]["resonance_hz"] / found[0]["resonance_hz"] - 1)
            gain = found[1]["gain_dbi"] - found[0]["gain_dbi"]
            work = f"{name} on {mesh}: {shift:+.2f}%, {gain:+.2f} dB"
            met = abs(shift) <= 1 and abs(gain) <= 0.3 if mesh == meshes[-1] else None
            yield Figure(work, f"openEMS {texts[0]}", f"EMerge {texts[1]}", "1%, 0.3 dB", met)


def line(meshes: Sequence[Mesh]) -> Iterator[Figure]:
    """Four patches in their E-plane, with every port's pattern."""
    project = sbo.load_project("patch-array-256")
    element = project.starting_element().with_dimensions({"length": 8.77e-3, "feed": 2.23e-3})
    positions = solvers.grid_positions(4, project.settings.array.spacing[0])
    for mesh in meshes:
        levels, texts = [], []
        for kind in KINDS:
            model = _model(kind(mesh))
            array = sbo.SimulatedArray(sbo.Models(model, model), element, positions)
            runs = array.drive({f"port {n + 1}": waves for n, waves in enumerate(np.eye(4) + 0j)})
            levels.append(
                amplitude_db(sbo.superpose(array).scattering(10e9))[~np.eye(4, dtype=bool)]
            )
            seconds = sum(run.cost.seconds for run in runs)
            texts.append(f"{kind.__name__} {levels[-1][:3].round(1).tolist()} dB, {seconds:.0f} s")
        worst = np.abs(levels[1] - levels[0]).max()
        met = worst <= 1 if mesh == meshes[-1] else None
        yield Figure(f"Couplings on {mesh}: at most {worst:.2f} dB apart", *texts, "1 dB", met)


def tuning(meshes: Sequence[Mesh]) -> Iterator[Figure]:
    models = {"coarse": {"mesh": "coarse"}, "fine": {"solver": "emerge", "mesh": meshes[0]}}
    tuned = run_campaign(sbo.load_project("circularly-polarised-patch", {"models": models})).tuned
    outcome = f"{'met' if tuned.met else 'missed'} after {tuned.fine_runs} fine runs"
    work = f"circularly-polarised-patch, with EMerge on {meshes[0]} as the fine model"
    yield Figure(work, outcome, "", "6", tuned.met and tuned.fine_runs <= 6)


PARTS = {"antennas": antennas, "line": line, "tuning": tuning}


def measure(
    parts: Sequence[str] = tuple(PARTS), meshes: Sequence[Mesh] = ("medium", "fine")
) -> Iterator[Figure]:
    for part in parts:
        yield from PARTS[part](meshes)


def _mesh(text: str) -> Mesh:
    return int(text) if text.isdecimal() else text


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=tuple(PARTS))
    parser.add_argument("--meshes", nargs="+", type=_mesh, default=("medium", "fine"))
    show(measure(**vars(parser.parse_args())))
