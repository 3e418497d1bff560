"""From a structure to a grid: `anchors`, then `lines`, then `grid`."""
