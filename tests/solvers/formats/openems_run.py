"""A dipole run by openEMS and its nf2ff, as a user's own script leaves it."""

import subprocess

import numpy as np

from solvers.openems.locate import find_openems


def _part(tag, name, keys, low, high, inside=""):
    corners = "".join(
        f'<P{n} X="{x}" Y="{y}" Z="{z}"/>' for n, (x, y, z) in enumerate((low, high), 1)
    )
    box = f'<Primitives><Box Priority="1">{corners}</Box></Primitives>'
    return f'<{tag} Name="{name}" {keys}>{box}{inside}</{tag}>'


def openems_dipole(folder):
    """Half a wave at 1 GHz along z, in cells of 10 mm."""
    gap = (0, 0, -5), (0, 0, 5)
    parts = [
        _part("Metal", "upper", "", gap[1], (0, 0, 65)),
        _part("Metal", "lower", "", (0, 0, -65), gap[0]),
        _part("LumpedElement", "load", 'Direction="2" Caps="1" R="50"', *gap),
        _part("Excitation", "source", 'Type="0" Excite="0,0,-1"', *gap),
        _part("ProbeBox", "port_ut1", 'Type="0" Weight="-1"', *gap),
        _part("ProbeBox", "port_it1", 'Type="1" Weight="1" NormDir="2"', (0, 0, 0), (0, 0, 0)),
    ]
    for face in range(6):
        corners = np.array([(-70, -70, -115), (70, 70, 115)])
        corners[:, face // 2] = corners[face % 2, face // 2]
        for name, kind in (("e", 10), ("h", 11)):
            keys = f'DumpType="{kind}" DumpMode="1" FileType="1"'
            samples = "<FD_Samples>1e9</FD_Samples>"
            parts.append(_part("DumpBox", f"{name}{face}", keys, *corners, samples))
    lines = "".join(
        f"<{axis}Lines>{','.join(map(str, range(-end, end + 1, 10)))}</{axis}Lines>"
        for axis, end in zip("XYZ", (160, 160, 205), strict=True)
    )
    walls = " ".join(f'{axis}{end}="MUR"' for axis in "xyz" for end in ("min", "max"))
    (folder / "model.xml").write_text(
        '<openEMS><FDTD NumberOfTimesteps="800" endCriteria="1e-9" f_max="1.5e9">'
        f'<Excitation Type="0" f0="1e9" fc="5e8"/><BoundaryCond {walls}/></FDTD>'
        f'<ContinuousStructure CoordSystem="0"><Properties>{"".join(parts)}</Properties>'
        f'<RectilinearGrid DeltaUnit="1e-3">{lines}</RectilinearGrid>'
        "</ContinuousStructure></openEMS>"
    )
    theta, phi = (",".join(map(str, np.radians(range(0, end, 10)))) for end in (181, 360))
    planes = "".join(f'<Planes E_Field="e{n}.h5" H_Field="h{n}.h5"/>' for n in range(6))
    (folder / "job.xml").write_text(
        f'<nf2ff freq="1e9" Outfile="nf2ff.h5"><theta>{theta}</theta>'
        f"<phi>{phi}</phi>{planes}</nf2ff>"
    )
    for program, *arguments in (("openEMS", "model.xml", "--numThreads=1"), ("nf2ff", "job.xml")):
        command = [*find_openems().command(program), *arguments]
        subprocess.run(command, cwd=folder, check=True, capture_output=True)
    return folder
