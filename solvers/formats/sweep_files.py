"""The runs of a finished parameter sweep, from Touchstone files, CST results or HFSS reports."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from solvers.errors import InputError
from solvers.files.names import reachable
from solvers.formats.array_set.checks import check_network, enforce, warn
from solvers.formats.array_set.members import files_in
from solvers.formats.contents.curves import CurveFile, network_from
from solvers.formats.contents.networks import NetworkFile
from solvers.formats.recognise import content_of, read_export
from solvers.formats.text.parameters import find_parameter, variable_value
from solvers.formats.text.source import number
from solvers.quantities import QUANTITIES, quantity_of
from solvers.results.networks import renormalise
from solvers.results.responses import interpolate_frequency
from solvers.units import SCALES, Complexes, Floats

MAX_RUNS = 3000
MAX_FREQUENCIES = 1001


@dataclass(frozen=True, eq=False)
class Sweep:
    """`points` is (run, name) in SI units, and `s` is (run, frequency, port, port) against 50 Ω.

    Without phase, `s` holds magnitudes. `quantities` names the kind of each name that is no length.
    """

    names: tuple[str, ...]
    points: Floats
    frequencies_hz: Floats
    s: Complexes
    has_phase: bool = True
    quantities: Mapping[str, str] = field(default_factory=dict)


def read_sweep(
    files: str | Path | Sequence[str | Path],
    names: Sequence[str],
    *,
    parameters: Mapping[str, str] | None = None,
    length_unit: str | None = None,
    frequency_unit: str | None = None,
    quantities: Mapping[str, str] | None = None,
    units: Mapping[str, str] | None = None,
    fewest_frequencies: int = 5,
) -> Sweep:
    """Read files, folders, or names with `*` in them. Of `names`, those in the headers are kept.

    `parameters` maps a name to the model's own. `quantities` gives the kind of each name that is
    no length, such as "capacitance". The units serve files that state none, and `units` those
    names, as in {"c1": "pF"}. The result's `points` are (run, name) in SI units, and its `s` is
    (run, frequency, port, port).

    >>> import pathlib, solvers
    >>> rows = [f"{mm},{ghz},{-mm * ghz}" for mm in (1, 2) for ghz in range(8, 13)]
    >>> rows.insert(0, "w [mm],Freq [GHz],dB(S(1,1)) []")
    >>> _ = pathlib.Path("sweep.csv").write_text("\\n".join(rows))
    >>> sweep = solvers.read_sweep("sweep.csv", ["w"])
    >>> sweep.points.tolist(), sweep.s.shape, sweep.has_phase
    ([[0.001], [0.002]], (2, 5, 1, 1), False)
    """
    runs = list(_runs(list(_paths(files)), frequency_unit))
    first = runs[0]
    own = {name: (parameters or {}).get(name, name) for name in names}
    held = [name for name in names if find_parameter(first.parameters, own[name]) is not None]
    if not held:
        raise InputError(
            f"{first.path} shows none of the dimensions {', '.join(own.values())}. Its parameters "
            f"are: {', '.join(first.parameters) or 'none'}. Export with the parameters in the "
            "header, or map the names with `parameters`."
        )
    kinds = {name: (quantities or {}).get(name, "length") for name in held}
    bare = _bare_units(kinds, names, length_unit, units or {})
    points = np.array([[_value(run, own[n], kinds[n], bare[n], n) for n in held] for run in runs])
    frequencies = _shared_frequencies(runs, fewest_frequencies)
    has_phase = all(run.has_phase for run in runs)
    matrices, doubts = [], []
    for run in runs:
        network, path = run.network, run.path
        if network.nports != first.network.nports:
            raise InputError(f"{path} and {first.path.name} differ in their number of ports.")
        if has_phase != run.has_phase:
            doubts.append(f"{path.name} has phase, which is not used since other runs lack it.")
        try:
            doubts += enforce(
                check_network(network, path.name, frequencies, run.has_phase), hint=False
            )
            doubts += (f"{path.name}: {doubt}" for doubt in run.doubts)
            s = renormalise(network.s, network.z0, 50.0)[0] if run.has_phase else network.s
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        matrices.append(
            interpolate_frequency(network.f, s if has_phase else np.abs(s) + 0j, frequencies)
        )
    warn(list(dict.fromkeys(doubts))[:3])
    s = np.array(matrices, dtype=complex)
    kept = _distinct(runs, points / [quantity_of(kinds, name).resolution for name in held], s)
    return Sweep(tuple(held), points[kept], frequencies, s[kept], has_phase, kinds)


def _paths(files: str | Path | Sequence[str | Path]) -> Iterator[Path]:
    for path in map(reachable, [files] if isinstance(files, str | Path) else files):
        if not path.is_dir() and "*" not in path.name:
            yield path
            continue
        found = files_in(path) if path.is_dir() else sorted(path.parent.glob(_literal(path.name)))
        found = [file for file in found if content_of(file) in (NetworkFile, CurveFile)]
        if not found:
            raise InputError(f"{path} holds no S-parameters. Check the folder and the name.")
        yield from found


def _literal(name: str) -> str:
    return name.replace("[", "[[]").replace("**", "*")


def _runs(paths: list[Path], frequency_unit: str | None) -> Iterator[NetworkFile]:
    if not 0 < len(paths) <= MAX_RUNS:
        raise InputError(f"a sweep takes 1 to {MAX_RUNS} files, not {len(paths)}.")
    groups: dict[object, list[CurveFile]] = {}
    for path in paths:
        export = read_export(path)
        if isinstance(export, NetworkFile):
            yield export
            continue
        curves = export.curves if isinstance(export, CurveFile) else ()
        curves = tuple(curve for curve in curves if curve.quantity in ("S", ""))
        if not curves or not isinstance(export, CurveFile):
            raise InputError(f"{path} holds no S-parameters. Export S against frequency.")
        for curve in curves:
            if curve.unit_hz is None and frequency_unit is None:
                raise InputError(f'{path} gives no unit of frequency. Set frequency_unit = "GHz".')
            unit_hz = curve.unit_hz or SCALES["frequency"][str(frequency_unit).lower()]
            if not curve.quantity:
                doubt = "A curve's title names no quantity. It is taken to be the reflection, S11."
                export = replace(export, doubts=tuple({*export.doubts, doubt}))
            curve = replace(curve, unit_hz=unit_hz, quantity="S", ports=curve.ports or ("1", "1"))
            groups.setdefault(curve.variation, []).append(replace(export, curves=(curve,)))
    if len(groups) > MAX_RUNS:
        raise InputError(f"{paths[0]}: the sweep has {len(groups)} runs. The limit is {MAX_RUNS}.")
    yield from (network_from(files, need_phase=False) for files in groups.values())


def _bare_units(
    kinds: Mapping[str, str],
    names: Sequence[str],
    length_unit: str | None,
    units: Mapping[str, str],
) -> dict[str, float | None]:
    """What a bare 1 stands for under each name, where that is known."""
    if strangers := set(units) - set(names):
        raise InputError(f"units names {min(strangers)}, which is none of {', '.join(names)}.")
    known = {"length": SCALES["length"][length_unit] if length_unit else None, "permittivity": 1.0}
    bare = {name: known.get(kind) for name, kind in kinds.items()}
    for name in set(units) & set(kinds):
        bare[name] = variable_value(f"1 {units[name]}", kinds[name], None)
        if bare[name] is None:
            kind = kinds[name].removesuffix("_deg")
            raise InputError(f'units.{name} is "{units[name]}", which is no unit of {kind}.')
    return bare


def _value(file: NetworkFile, name: str, kind: str, bare_unit: float | None, ours: str) -> float:
    text = find_parameter(file.parameters, name)
    if text is None:
        raise InputError(f"{file.path}: a run shows no value of {name}, though others do.")
    if bare_unit is None and number(text) is not None:
        key, usual = "length_unit" if kind == "length" else f"units.{ours}", QUANTITIES[kind].symbol
        raise InputError(
            f'{file.path}: {name} = {text} has no unit. Set {key}, such as "{usual}", to the '
            "model's unit."
        )
    value = variable_value(text, kind, bare_unit)
    if value is None:
        what = kind.removesuffix("_deg")
        raise InputError(f"{file.path}: {name} = {text} is not a plain {what}. Sweep it directly.")
    return value


def _shared_frequencies(runs: list[NetworkFile], fewest: int) -> Floats:
    """The first run's frequencies that every run covers, thinned if they are very many."""
    low = max(run.network.f[0] for run in runs) * (1 - 1e-6)
    high = min(run.network.f[-1] for run in runs) * (1 + 1e-6)
    held = runs[0].network.f
    held = held[(held >= low) & (held <= high)]
    if held.size < fewest:
        raise InputError(f"{runs[0].path}: the runs share fewer than {fewest} frequencies.")
    return held[np.linspace(0, held.size - 1, min(held.size, MAX_FREQUENCIES)).round().astype(int)]


def _distinct(runs: list[NetworkFile], steps: Floats, s: Complexes) -> list[int]:
    """The runs without repeats, in the order of their dimensions, whatever that of the files."""
    kept: dict[tuple[float, ...], int] = {}
    for index, point in enumerate(steps.round(3)):
        earlier = kept.setdefault(tuple(point), index)
        if np.abs(s[earlier] - s[index]).max() > 0.02:
            ours, theirs = runs[index].parameters, runs[earlier].parameters
            others = ", ".join(name for name in ours if ours[name] != theirs.get(name))
            raise InputError(
                f"{runs[index].path}: two runs have the same dimensions, but differ in "
                f"{others or 'their results'}. Add that to the element's dimensions, or drop one."
            )
    return [kept[point] for point in sorted(kept)]
