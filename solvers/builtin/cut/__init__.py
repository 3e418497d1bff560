"""Cut cells: a structure on a smooth mesh, with each edge and face at its true place."""
