"""Wires and slanted lumped parts, as a circuit that is stepped beside the grid.

The grid carries a wire's field from about a cell outwards. What it misses nearer in is static, and
becomes the circuit's own inductance and capacitance. The idea is that of Holland and Simpson's thin
wire. Here the missing part is computed, as the true field less the grid's own.
"""
