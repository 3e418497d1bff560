"""Draw the README's plot: `sbo run patch-array-16`, then `python docs/images/draw.py`."""

from pathlib import Path

from matplotlib.figure import Figure
from PIL import Image

import sbo

BEAM = 7
TARGET = Path(__file__).with_name("patch-array-16.png")

result = sbo.run("patch-array-16", offline=True)
angle = result.tables["beams"]["theta_deg"][BEAM - 1]
figure = Figure((12, 3.8), dpi=130)
figure.subplots_adjust(left=0.06, bottom=0.13, right=0.985, top=0.79, wspace=0.17)
left, right = figure.subplots(1, 2, width_ratios=(1.25, 1))
sbo.plots.pattern(result, left, BEAM)
sbo.plots.scan(result, right)
left.set_title(f"16 patches at 10 GHz, phase only, steered to {angle:g}°", loc="left", pad=32)
right.set_title("Side lobes over the scan", loc="left", pad=32)
figure.savefig(TARGET)
with Image.open(TARGET) as image:
    image.convert("RGB").quantize(256, dither=Image.Dither.NONE).save(TARGET, optimize=True)
