"""Gather one file after another into the arrays of a set, at 1 W and about one origin."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from pathlib import Path

import numpy as np

from solvers.errors import InputError
from solvers.formats.array_set.checks import Finding, PowerBalance
from solvers.formats.array_set.members import Member, named_frequency
from solvers.formats.contents.networks import NetworkFile
from solvers.formats.contents.patterns import PatternFile
from solvers.formats.hfss.pattern import join_reports
from solvers.formats.recognise import read_pattern
from solvers.formats.sphere import position_phase, radiated_power_w
from solvers.results.networks import at_frequencies
from solvers.results.quadrature import ANGLE_TOLERANCE_DEG
from solvers.results.responses import FREQUENCY_TOLERANCE, EmbeddedPatterns
from solvers.units import SCALES, SPEED_OF_LIGHT, Complexes, Floats

# 256 ports on a 1° sphere at ten frequencies come to two thirds of this.
MAX_SET_BYTES = 8_000_000_000


def _frequencies_of(file: PatternFile, wanted: Floats | None) -> Floats:
    """The file's frequencies: those it states, or that in its name, or the only one wanted."""
    if file.states_frequency:
        return file.field.frequencies_hz
    if named := named_frequency(file.path):
        value, unit = named
        scales = SCALES["frequency"]
        candidates = value * np.array([scales[unit]] if unit in scales else list(scales.values()))
        if wanted is not None:
            return candidates[[np.argmin(np.abs(candidates[:, None] / wanted - 1).min(axis=1))]]
        if unit in scales:
            return candidates
    if wanted is None or wanted.size != 1:
        raise InputError(
            f"{file.path} states no frequency, so it can serve one frequency only, and that must "
            'be given. For several, name the files like "farfield (f=2.4) [1].txt".'
        )
    return wanted


class PatternStack:
    """Takes in one port at a time, so that only one file is in memory beside the result."""

    def __init__(
        self, count: int, wanted: Floats | None, network: NetworkFile | None, power_w: float | None
    ) -> None:
        if power_w is not None and not 0 < power_w < np.inf:
            raise InputError(f"the incident power is {power_w} W, but it must be positive.")
        self.count, self.wanted, self.network, self.power_w = count, wanted, network, power_w
        self.first: PatternFile | None = None
        self.fields: Complexes = np.empty(0, complex)
        self.balances: list[PowerBalance] = []
        self.notes: list[str] = []
        self.parameters: dict[Path, Mapping[str, str]] = {}
        self.doubts: list[Finding] = []

    def add(self, port: int, member: Member, own_origin: Floats | None) -> None:
        files = join_reports([read_pattern(path) for path in member.files])
        held = [_frequencies_of(file, self.wanted) for file in files]
        if self.wanted is None:
            self.wanted = np.unique(np.concatenate(held))
        sources: list[list[Path]] = [[] for _ in self.wanted]
        for file, frequencies in zip(files, held, strict=True):
            self._admit(file)
            for slot in self._take(port, member, file, frequencies, own_origin):
                sources[slot].append(file.path)
        for frequency, paths in zip(self.wanted, sources, strict=True):
            if len(paths) > 1:
                raise InputError(
                    f"{paths[0]} and {paths[1].name} both hold port {port + 1} at "
                    f"{frequency / 1e9:.6g} GHz. Move one away, or use a name with {{port}} in it."
                )
            if not paths:
                listed = ", ".join(f"{value / 1e9:.6g}" for value in np.concatenate(held)[:12])
                raise InputError(
                    f"{member.files[0]}: port {port + 1} has no pattern at {frequency / 1e9:.6g} "
                    f"GHz, only at {listed} GHz. Export the far field at that frequency."
                )

    def patterns(self, positions: Floats | None, ports_per_element: int) -> EmbeddedPatterns:
        assert self.first is not None and self.wanted is not None
        grid, network = self.first.field, self.network.network if self.network else None
        patterns = EmbeddedPatterns(self.wanted, grid.theta_deg, grid.phi_deg, *self.fields)
        patterns = replace(
            patterns, network=network, positions=positions, ports_per_element=ports_per_element
        )
        for frequency in self.wanted if self.network else ():
            patterns.scattering(frequency)
        return patterns

    def _admit(self, file: PatternFile) -> None:
        assert self.wanted is not None
        if file.unusable:
            raise InputError(f"{file.path} {file.unusable}")
        if self.first is None:
            self.first = file
            shape = (2, self.count, self.wanted.size, *file.field.e_theta.shape[1:])
            if 16 * np.prod(shape, dtype=float) > MAX_SET_BYTES:
                raise InputError(
                    f"{file.path.parent}: the set needs over {MAX_SET_BYTES / 1e9:g} GB of memory. "
                    "Use fewer frequencies, or export a coarser grid."
                )
            self.fields = np.empty(shape, complex)
        for axis in ("theta_deg", "phi_deg"):
            own, first = getattr(file.field, axis), getattr(self.first.field, axis)
            if own.shape != first.shape or np.abs(own - first).max() > ANGLE_TOLERANCE_DEG:
                raise InputError(
                    f"{file.path}: the grids are mixed. Its {axis[:-4]} has {own.size} angles from "
                    f"{own[0]:g}° to {own[-1]:g}°, but {self.first.path.name} has {first.size} "
                    f"from {first[0]:g}° to {first[-1]:g}°. Export every port on one grid."
                )
        if file.feed and not file.feed.others_loaded and self.count > 1:
            shorted = (
                f"{file.path.name} has no load but the source's, so the other ports were shorted. "
                "Give each port an LD card with its reference impedance."
            )
            self.doubts += [Finding("ports", shorted, True)] * (file is self.first)
        if file.feed and self.network is None:
            self.notes.append(f"The incident wave is taken against {file.feed.ohms:g} Ω.")
        self.notes += file.notes
        self.parameters[file.path] = file.parameters
        if not file.states_frequency:
            self.notes.append("The patterns state no frequency, and are taken at the one given.")
        self.doubts += (Finding("power", f"{file.path.name}: {doubt}") for doubt in file.doubts)

    def _take(
        self, port: int, member: Member, file: PatternFile, held: Floats, own_origin: Floats | None
    ) -> Iterator[int]:
        """Store the wanted frequencies of a file and yield their places. Balance every one."""
        assert self.wanted is not None
        field, integrals = file.field, radiated_power_w(file.field)
        origin = file.origin_m if own_origin is None or any(file.origin_m) else own_origin
        if member.entry:
            origin = member.entry.location_m
            self.notes.append("The position phase is restored from the index's locations.")
        for block, frequency in enumerate(held):
            slots = np.flatnonzero(np.abs(self.wanted / frequency - 1) <= FREQUENCY_TOLERANCE)
            stated = np.full(3, np.nan) if file.powers_w is None else file.powers_w[block]
            stated = member.entry.powers_at(frequency) if member.entry else stated
            column, turn = self._column(port, frequency), 1 + 0j
            accepted = float(1 - np.sum(np.abs(column) ** 2))
            if file.feed:
                sent, back = (wave[block] for wave in file.feed.waves(self._ohms(port)))
                coupled = np.nansum(np.abs(np.delete(column, port)) ** 2) * abs(sent) ** 2
                stated = np.array(
                    [abs(sent) ** 2, abs(sent) ** 2 - abs(back) ** 2 - coupled, stated[2]]
                )
                turn = np.exp(-1j * np.angle(sent))
            power = self._incident_power(file, stated, column, port, needed=slots.size > 0)
            # Powers that come without the incident one may be on any scale, and check nothing.
            shares = stated / (power if stated[0] > 0 else np.nan)
            integral = np.nan if integrals is None else integrals[block]
            self.balances.append(
                PowerBalance(
                    *(port + 1, file.path.name, frequency, slots.size > 0, integral / power),
                    *(shares[2], shares[1], accepted),
                )
            )
            for slot in slots:
                factor = np.exp(2j * np.pi * frequency * file.distance_m / SPEED_OF_LIGHT)
                factor *= turn / np.sqrt(power)
                if np.any(origin):
                    factor *= position_phase(frequency, field.theta_deg, field.phi_deg, origin)
                np.multiply(field.e_theta[block], factor, out=self.fields[0, port, slot])
                np.multiply(field.e_phi[block], factor, out=self.fields[1, port, slot])
                if not self.fields[:, port, slot].any():
                    raise InputError(f"{file.path} holds only zeros. Drive port {port + 1} alone.")
                yield int(slot)

    def _column(self, port: int, frequency_hz: float) -> Complexes:
        """What comes out of every port, or NaN where no S-matrix tells."""
        unknown = np.full(self.count, np.nan + 0j)
        if self.network is None:
            return unknown
        try:
            network = self.network.network
            return at_frequencies(network.f, network.s[:, :, port], [frequency_hz])[0]
        except InputError:
            return unknown

    def _ohms(self, port: int) -> float | None:
        return float(self.network.network.z0[0, port].real) if self.network else None

    def _incident_power(
        self, file: PatternFile, stated: Floats, column: Complexes, port: int, needed: bool
    ) -> float:
        """The incident power that gives the file's field."""
        several = self.wanted is not None and self.wanted.size > 1
        stated_w, accepted = float(stated[0]), float(1 - np.sum(np.abs(column) ** 2))
        if file.level == "realized gain":
            return 1.0
        if file.level == "gain" and self.network and np.isnan(accepted):
            return 1.0 if needed else np.nan  # The S-matrix is refused for lacking the frequency.
        if file.level == "gain" and accepted > 0:
            self.notes.append("Gain is turned into realized gain with the S-matrix.")
            return 1 / accepted
        if file.level == "relative" and needed:
            raise InputError(f"{file.path} gives its field no unit. Export rE in V or mV.")
        if not file.in_volts and needed:
            way = "Give the S-matrix too, or export" if file.level == "gain" else "Export"
            raise InputError(
                f"{file.path} holds {file.level}, which hides how much of the incident power each "
                f"port radiates. {way} realized gain or the E-field."
            )
        if stated_w > 0:
            if self.power_w is not None and abs(self.power_w / stated_w - 1) > 0.01:
                self._doubt(
                    f"incident_power is {self.power_w:g} W, but the files state {stated_w:g} W, "
                    "which is used."
                )
            return stated_w
        if self.power_w is None and stated[1] > 0 and abs(column[port]) < 1:
            self._doubt(
                "The incident power is found from the gain and each port's reflection, which holds "
                "for a source with no resistor in series. The phase is then the voltage's, not the "
                "wave's. To be exact, load the driven port too, and give incident_power as V²/8R."
            )
            return float(stated[1] / (1 - abs(column[port]) ** 2))
        if file.level == "spectrum" and needed and (self.power_w is None or several):
            raise InputError(f"{file.path}: {file.doubts[0]}")
        if self.power_w is None and needed:
            raise InputError(
                f'{file.path} does not state its incident power. Give incident_power: "1 W" for '
                'HFSS modal sources left as they are, "0.01 W" for 1 V on a 50 Ω terminal, '
                '"0.5 W" for CST, and V²/8R for V volts behind R ohms.'
            )
        known = file.level == "field" or (file.level == "spectrum" and needed)
        return self.power_w if self.power_w and known else np.nan

    def _doubt(self, message: str) -> None:
        if (doubt := Finding("power", message)) not in self.doubts:
            self.doubts.append(doubt)
