"""The files that the cases name: drawings, solvers, exports and a range's table."""

import numpy as np
import pandas as pd

import solvers
from solvers.results.responses import make_network

HERTZ, PORTS = 5.8e9, 4
DRAWING = """from solvers import *

def draw(d, substrate, frequency_hz):
    top, half, rim = substrate.thickness, d["length"] / 2, (-0.018, 0.018)
    parts = [
        Sheet.rectangle("patch", (-half, half), (-d["width"] / 2, d["width"] / 2), top),
        CoaxialPort((-4e-3, 0, 0), (-4e-3, 0, top)),
    ]
    return Structure(frequency_hz, parts, [Ground(0), Laminate(substrate.material, (0, top))], (rim, rim))

class One(FDTD): ...
class Other(FDTD): ...
"""  # noqa: E501


def write_files(folder):
    (folder / "mine.py").write_text(DRAWING)
    (folder / "project.toml").write_text('frequency = "5.8 GHz"\n')
    for name, exponent in (("port", 0.5), ("other", 1)):
        _write_patterns(folder, name, exponent)
    for name, reflection in (("array", 0.1), ("other", 0.2), ("active", 1.3)):
        s = reflection * np.eye(PORTS) + 0.05j * (np.eye(PORTS, k=1) + np.eye(PORTS, k=-1))
        network = make_network([5e9, 6.5e9], np.stack([s, s]))
        solvers.write_touchstone(folder / f"{name}.s{PORTS}p", network)
    _range_table(1).query("Pol == 'V'").to_csv(folder / "one.csv", index=False)
    for name, size in (("range", 1), ("again", 0.9)):
        _range_table(size).to_csv(folder / f"{name}.csv", index=False)
        _write_curves(folder / f"{name}_scan.txt", _scan(size))
        _write_curves(folder / f"{name}_sweep.txt", _sweep(size))


def _field(port, theta_deg, exponent):
    """Of an element in a line, half a wavelength from the next."""
    theta = np.radians(theta_deg)
    path = np.pi * (port - (PORTS + 1) / 2) * np.sin(theta)
    return np.abs(np.cos(theta)) ** exponent * np.exp(1j * path)


def _write_patterns(folder, name, exponent):
    for port in range(1, PORTS + 1):
        volts = 10 * _field(port, np.arange(-90, 91, 2), exponent)
        rows = "".join(
            f"{v.real:.6f} {v.imag:.6f} {v.real / 3:.6f} {v.imag / 3:.6f}\n" for v in volts
        )
        (folder / f"{name}_{port}.ffd").write_text("-90 90 91\n0 0 1\n" + rows)


def _range_table(size):
    """Each quantity stands in two columns, so that a key can name the other."""
    axes = {"Port": range(1, PORTS + 1), "Pol": "VHX", "Angle": np.arange(-90, 91, 3)}
    table = pd.MultiIndex.from_product(map(list, axes.values()), names=list(axes)).to_frame(False)
    field = (
        size * _field(table.Port, table.Angle, 0.5) * table.Pol.map({"V": 1, "H": 0.3, "X": 0.6})
    )
    return table.assign(
        Turned=-table.Angle,
        Small=np.radians(table.Angle).round(9),
        Cut=0,
        Behind=180,
        Level=abs(field),
        Weaker=abs(field) / 2,
        Phase=np.angle(field),
        Mirrored=-np.angle(field),
        Real=np.real(field),
        Imag=np.imag(field),
        Reversed=PORTS + 1 - table.Port,
        Swapped=table.Pol.map({"V": "H", "H": "V", "X": "X"}),
        Tone=5.8,
        Carrier=5800,
    )


def _scan(size):
    for theta in range(0, 61, 10):
        s = size * (0.1 + 0.1 * np.cos(np.pi * np.sin(np.radians(theta))))
        yield f"theta={theta}; phi=0; tilt={1.2 * theta}; turn=180", [5.7, 5.8, 5.9], np.full(3, s)


def _sweep(size):
    ghz = np.linspace(4.5, 7, 41)
    for length, load in ((14, 1), (14, 3), (15, 2), (16, 1), (16, 3)):
        z = size + load / 20 + 12j * (ghz * length / 87 - 87 / ghz / length)
        yield f"length={length}; load={load}; span={30 - length}", ghz, (z - 1) / (z + 1)


def _write_curves(path, runs):
    """As CST stacks them, with no units."""
    with path.open("w") as file:
        for parameters, ghz, s in runs:
            header = f'Parameters = {{{parameters}}}\n"Frequency"\t"S1,1 [Re]"\t"S1,1 [Im]"\n'
            table = np.column_stack([ghz, np.real(s), np.imag(s)])
            np.savetxt(file, table, header=header + "-" * 30, comments="#")
