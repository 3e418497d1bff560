"""Physical checks of an array set. Sound exports are a little off, so each has two thresholds."""

from __future__ import annotations

import warnings
from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, TypeAlias

import numpy as np

from solvers.errors import DataWarning, InputError
from solvers.formats.sphere import position_phase
from solvers.results.quadrature import solid_angles
from solvers.results.responses import EmbeddedPatterns
from solvers.units import VACUUM_IMPEDANCE, Floats

if TYPE_CHECKING:
    import skrf

Check: TypeAlias = Literal["power", "passivity", "ports"]

# Real exports integrate to within 12% of their stated power. Mixing up peak and RMS gives 2.
POWER_WARNING, POWER_FAILURE = 1.04, 1.35
# Largest singular values. Real exports reach 1.10.
PASSIVITY_WARNING, PASSIVITY_FAILURE = 1.01, 1.25
# Accepted power per incident watt. Both solvers agree with their own S-matrix to every digit.
ACCEPTED_WARNING, ACCEPTED_FAILURE = 0.01, 0.1
# Below this efficiency, the incident power is more likely wrong than the antenna so lossy.
LOWEST_EFFICIENCY = 0.05


@dataclass(frozen=True)
class Finding:
    """Something that looks wrong. A failure stops a design unless the user overrides its check."""

    check: Check
    message: str
    failed: bool = False


def enforce(
    findings: Iterable[Finding], accept_failed: Collection[str] = (), hint: bool = True
) -> list[str]:
    """Refuse on a failure that is not overridden. Return what the user must be told."""
    findings = list(findings)
    refused = [one for one in findings if one.failed and one.check not in accept_failed]
    if refused:
        listed = ", ".join(sorted({f'"{one.check}"' for one in refused}))
        raise InputError(
            " ".join(f"The {one.check} check failed: {one.message}" for one in refused)
            + f" To go on regardless, set accept_failed = [{listed}]." * hint
        )
    return [
        f"The failed {one.check} check was overridden: {one.message}" if one.failed else one.message
        for one in findings
    ]


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        warnings.warn(message, DataWarning, stacklevel=3)


@dataclass(frozen=True)
class PowerBalance:
    """One port at one frequency, per incident watt. NaN is unknown."""

    port: int | None
    file: str
    frequency_hz: float
    used: bool
    integrated: float
    stated_radiated: float
    stated_accepted: float
    accepted: float

    @property
    def place(self) -> str:
        at = "" if np.isnan(self.frequency_hz) else f" at {self.frequency_hz / 1e9:.6g} GHz"
        return f"port {self.port} ({self.file}){at}" if self.port else self.file + at

    @property
    def power_ratio(self) -> float:
        """Integrated over stated power. With none stated, only an excess can be seen."""
        if self.stated_radiated > 1e-12:
            return max(self.integrated / self.stated_radiated, self._excess)
        return self._excess if self._excess > 1 else 1.0

    @property
    def _excess(self) -> float:
        return self.integrated / self.available if self.integrated > self.available else 0.0

    @property
    def available(self) -> float:
        known = [power for power in (self.accepted, self.stated_accepted) if power > 1e-12]
        return max(known, default=1.0)


def check_power(balances: list[PowerBalance]) -> Iterator[Finding]:
    """Each pattern's integral against the stated power, or the most that its port accepts."""
    spheres = [one for one in balances if not np.isnan(one.integrated)]
    off = {one: max(one.power_ratio, 1 / max(one.power_ratio, 1e-12)) for one in spheres}
    wrong = [one for one in spheres if off[one] > POWER_FAILURE]
    advice = "Check the incident power, and that this port alone was driven."
    for used in (True, False):
        if group := [one for one in wrong if one.used == used]:
            listed = "; ".join(_describe_power(one) for one in group[:5])
            more = f"; and {len(group) - 5} more" if len(group) > 5 else ""
            unused = "" if used else "At frequencies that are not used, "
            yield Finding("power", f"{unused}{listed}{more}. {advice}", used)
    if doubted := [
        one for one in spheres if one.used and POWER_WARNING < off[one] <= POWER_FAILURE
    ]:
        worst = max(doubted, key=off.__getitem__)
        yield Finding(
            "power",
            f"The power of {len(doubted)} of the patterns is a little off, as it is in many sound "
            f"exports. At worst, {_describe_power(worst)}.",
        )
    weak = [one for one in spheres if one.integrated < LOWEST_EFFICIENCY * one.available]
    if weak := [one for one in weak if one.used and not one.stated_radiated > 0]:
        share = weak[0].integrated / weak[0].available
        yield Finding(
            "power", f"Only {share:.2%} of the power into {weak[0].place} is radiated. {advice}"
        )


def _describe_power(one: PowerBalance) -> str:
    stated = one.stated_radiated > 0 and one.stated_radiated <= one.available
    against = "the stated radiated power" if stated else "the power that the port accepts"
    return f"{one.place} radiates {one.power_ratio:.3g} times {against}"


def check_pairing(balances: list[PowerBalance]) -> Iterator[Finding]:
    """The accepted power that a pattern states must be 1 − Σ|S_mn|² of its port."""
    gaps = {one: abs(one.stated_accepted - one.accepted) for one in balances if one.used}
    if odd := [one for one, gap in gaps.items() if gap > ACCEPTED_WARNING]:
        worst = max(odd, key=gaps.__getitem__)
        yield Finding(
            "ports",
            f"{worst.place} states that {worst.stated_accepted:.1%} of the power is accepted, but "
            f"the S-matrix gives {worst.accepted:.1%}. Check that both come from one run, with the "
            "same port order and reference impedance.",
            gaps[worst] > ACCEPTED_FAILURE,
        )


def check_network(
    network: skrf.Network, name: str, used_hz: Floats | None, has_phase: bool = True
) -> Iterator[Finding]:
    """No excitation may reflect more than it sends in, and every port must have been excited."""
    dead = np.flatnonzero(~network.s.any(axis=(0, 1))) + 1
    if dead.size and network.nports > 1:
        yield Finding(
            "ports",
            f"{name} holds only zeros for port {', '.join(map(str, dead[:12]))}, which would pass "
            "for a perfect match. Excite every port, and export again.",
            True,
        )
    # Magnitudes tell only what one port at a time returns.
    by_port = np.linalg.norm(network.s, axis=1)
    largest = np.linalg.norm(network.s, 2, axis=(1, 2)) if has_phase else by_port.max(axis=1)
    worst = int(np.argmax(largest))
    if largest[worst] > PASSIVITY_WARNING:
        in_use = largest.max() if used_hz is None else np.interp(used_hz, network.f, largest).max()
        failed = bool(in_use > PASSIVITY_FAILURE)
        port = int(np.argmax(by_port[worst])) + 1
        yield Finding(
            "passivity",
            f"{name} is not passive: its largest singular value is {largest[worst]:.3f} at "
            f"{network.f[worst] / 1e9:.6g} GHz, where port {port} returns the most power. "
            + ("Let the solver converge further." if failed else "Sound exports reach 1.10."),
            failed,
        )


def check_overlaps(patterns: EmbeddedPatterns) -> Iterator[Finding]:
    """No excitation may reflect and radiate more than it sends in: SᴴS + overlaps ≤ I."""
    weights = solid_angles(patterns.theta_deg, patterns.phi_deg)
    if weights is None or patterns.port_count == 1:
        return
    shares = (weights.ravel() / (2 * VACUUM_IMPEDANCE)).astype(np.float32)
    worst, at_hz = 0.0, 0.0
    for index, frequency in enumerate(patterns.frequencies_hz):
        s = patterns.scattering(frequency)
        total = np.zeros((patterns.port_count,) * 2, complex) if s is None else s.conj().T @ s
        for component in (patterns.e_theta, patterns.e_phi):
            # Single precision is ample for a check to a few per cent, and twice as fast.
            flat = component[:, index].astype(np.complex64).reshape(patterns.port_count, -1)
            total += flat.conj() @ (flat * shares).T
        worst, at_hz = max((worst, at_hz), (float(np.linalg.eigvalsh(total)[-1]), frequency))
    if worst > POWER_WARNING:
        yield Finding(
            "passivity",
            f"At {at_hz / 1e9:.6g} GHz one excitation would radiate and reflect {worst:.3g} times "
            "the power sent in. Sound exports reach 1.2; well beyond that, the patterns have "
            "different phase origins or are paired with the wrong ports.",
            worst > PASSIVITY_FAILURE**2,
        )


def check_positions(patterns: EmbeddedPatterns, measured: bool = False) -> Iterator[Finding]:
    """Neighbours' patterns must differ by the phase that their positions call for."""
    if patterns.positions is None or len(patterns.positions) < 2:
        return
    stride, frequency = patterns.ports_per_element, patterns.frequencies_hz[0]
    fields = (patterns.e_theta[::stride, 0], patterns.e_phi[::stride, 0])
    # How alike neighbours are if the phase follows the positions, ignores them, or opposes them.
    likeness, scale = np.zeros(3), 0.0
    for element, step in enumerate(np.diff(patterns.positions, axis=0)):
        product = np.sum([e[element + 1] * e[element].conj() for e in fields], axis=0)
        phase = position_phase(frequency, patterns.theta_deg, patterns.phi_deg, step)
        likeness += np.abs([np.vdot(phase, product), product.sum(), np.sum(phase * product)])
        scale += float(np.abs(product).sum())
    if likeness.max() - likeness[0] > 0.2 * scale and likeness.max() > 0.7 * scale:
        cause = (
            "hold no position phase. If each is phased about its own element, set "
            'phase_origin = "element"'
            if likeness[1] > likeness[2]
            else "run against the positions. Number the ports towards +x, or give the positions "
            "in the ports' order; and check that the time factor is exp(+jωt)"
        )
        if measured:
            cause = "do not fit the positions. Check the ports' order, theta_sign and phi_deg"
        yield Finding("ports", f"The patterns {cause}.", True)


def check_locations(listed: Floats, positions: Floats) -> Iterator[Finding]:
    """An index lists a point in each element, at one offset from its centre."""
    error = np.ptp(listed - positions, axis=0).max()
    if error > max(0.002 * np.ptp(positions, axis=0).max(), 5e-6):
        yield Finding(
            "ports",
            f"The index's locations stray from the array's positions by {error * 1e3:.3g} mm. "
            "Check the spacing, and that the ports count with x running fastest.",
        )
