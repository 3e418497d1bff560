"""All that we ask of EMerge: its second-order edge elements, their matrices and its solver.

This is the only file that imports it. The names are those of the pinned version.
"""

import importlib.util
import re
import sys
from types import FunctionType, SimpleNamespace
from typing import Any
from unittest.mock import MagicMock

import numba
import numpy as np
from scipy import sparse
from topology import distinct, index_in, parts

# The package's front door and these modules load VTK and Matplotlib, which are not installed.
sys.modules["emerge"] = importlib.util.module_from_spec(importlib.util.find_spec("emerge"))  # type: ignore[arg-type]
for name in ("plot", "plot.plot2d", "pyvista", "pyvista.display_settings", "themes"):
    sys.modules[f"emsutil.{name}"] = MagicMock()

# The shape functions of the other element families.
UNUSED = re.compile(r"_n(e[1345]|f[2-6])_")
njit = numba.njit


@njit
def _absent(_coefficients: Any, _points: Any, _i: int, _j: int, _k: int, _out: Any) -> None:
    raise NotImplementedError("this shape function was not compiled")


def _compile_on_use(*signature: Any, **options: Any) -> Any:
    """EMerge compiles every kernel as it is imported, which takes minutes. We need a few."""
    if signature and isinstance(signature[0], FunctionType):
        return njit(*signature, **options)
    decorate = njit(**options | {"parallel": False})
    return lambda function: _absent if UNUSED.search(function.__name__) else decorate(function)


numba.njit = _compile_on_use

from emerge._emerge.compiled.base import index_inter, interp  # noqa: E402, F401
from emerge._emerge.elements.dofsets import ElementSpace  # noqa: E402
from emerge._emerge.elements.nedelec2 import Nedelec2  # noqa: E402
from emerge._emerge.physics.microwave.assembly import curlcurl, robinbc  # noqa: E402
from emerge._emerge.solve_interfaces import pardiso_interface as pardiso  # noqa: E402

numba.njit = njit
# This starts Numba's thread pool, which one kernel asks for its number even when it runs alone.
numba.get_num_threads()
# EMerge's rule on triangles has degree 3, and a negative weight. Products of two shape functions
# need degree 4, or a good conductor leaks. This is Dunavant's rule, as rows of weights and corners.
robinbc.DPTS = np.transpose(
    [
        (weight, *np.roll((1 - 2 * near, near, near), turn))
        for weight, near in (
            (0.223381589678011, 0.445948490915965),
            (0.109951743655322, 0.091576213509771),
        )
        for turn in range(3)
    ]
).copy()


class Elements:
    """The elements on a mesh. EMerge's own arrays have their coordinate or corner first."""

    def __init__(self, nodes: np.ndarray, tets: np.ndarray) -> None:
        inverted = np.linalg.det(nodes[tets[:, 1:]] - nodes[tets[:, :1]]) < 0
        tets = np.where(inverted[:, None], tets[:, [1, 0, 2, 3]], tets)
        self.sides, self.faces = (distinct(parts(tets, size))[0] for size in (2, 3))
        tables = {
            "nodes": nodes,
            "tets": tets,
            "tris": self.faces,
            "edges": self.sides,
            "tet_to_edge": index_in(self.sides, parts(tets, 2)),
            "tet_to_tri": index_in(self.faces, parts(tets, 3)),
            "tri_to_edge": index_in(self.sides, self.faces[:, [[0, 1], [1, 2], [0, 2]]]),
        }
        self.mesh = SimpleNamespace(
            **{name: table.T.copy() for name, table in tables.items()},
            **{f"n_{name}": len(table) for name, table in tables.items()},
        )
        self.space = Nedelec2(self.mesh, ElementSpace.SECOND_MIXED_VOLAKIS.get_set())

    def unknowns(self, tets: np.ndarray, triangles: np.ndarray, sides: np.ndarray) -> np.ndarray:
        """Those left when the field vanishes in the numbered `tets`, and along the other two."""
        free = np.ones(self.space.n_field, bool)
        free[self.space.tet_to_field[:, tets]] = False
        free[self.space.tri_to_field[:, index_in(self.faces, triangles)]] = False
        free[self.space.edge_to_field[:, index_in(self.sides, sides)]] = False
        return np.flatnonzero(free)

    def volume_matrices(self, tets: np.ndarray, epsilon: np.ndarray, mu: np.ndarray) -> list[Any]:
        """∫ curl u · μ⁻¹ curl v and ∫ u · ε v over `tets`, for tensors (3, 3, tet)."""
        tensors = [np.ascontiguousarray(each, complex) for each in (epsilon, mu)]
        others = np.setdiff1d(np.arange(self.mesh.n_tets), tets)
        *entries, places = curlcurl.tet_mass_stiffness_matrices(self.space, *tensors, others)
        return [places.to_csc(each) for each in entries]

    def face_matrix(self, triangles: np.ndarray) -> Any:
        """∫ u · v of the tangential fields."""
        empty, faces = self.space.empty_tri_matrix(), index_in(self.faces, triangles)
        entries = robinbc.assemble_robin_bc(self.space, empty, faces, 1 + 0j)
        return self.space.generate_csc(entries)

    def face_vector(self, triangles: np.ndarray, direction: np.ndarray) -> np.ndarray:
        """∫ u · direction."""

        def uniform(x: np.ndarray, _y: np.ndarray, _z: np.ndarray) -> np.ndarray:
            return np.outer(direction, np.ones(len(x), complex))

        faces = index_in(self.faces, triangles)
        return -robinbc.assemble_robin_bc_bvec(self.space, faces, uniform).real

    def locate(self, points: np.ndarray) -> np.ndarray:
        return self.space.interpolate_index(*points)

    def field_and_curl(self, solution: np.ndarray, points: np.ndarray, homes: np.ndarray) -> Any:
        ones = np.ones(self.mesh.n_tets, complex)
        return (
            self.space.interpolate(solution, *points, homes),
            self.space.interpolate_curl(solution, *points, ones, homes),
        )


class Factors(pardiso.PardisoInterface):
    """PARDISO on the upper triangle of a complex symmetric matrix, which halves its work."""

    def __init__(self, matrix: Any) -> None:
        super().__init__()
        self.upper = sparse.triu(matrix, format="csr")
        self.upper.sort_indices()
        # Our own settings: METIS, small pivots raised to 1e-13, and no iterative refinement.
        self.IPARM[:] = 0
        self.IPARM[[0, 1, 9]] = 1, 2, 13
        self._check(self.numeric(self.upper))

    def _configure(self, _matrix: Any) -> None:
        self.MATRIX_TYPE, self.complex = pardiso.PARDISOMType.COMP_SYM, True

    def _check(self, code: int) -> None:
        if code in (-2, -9):
            raise MemoryError
        if code:
            raise ArithmeticError(f"PARDISO: {self.get_error(code)}")

    def __call__(self, columns: np.ndarray) -> np.ndarray:
        solved = [self.solve(self.upper, column.astype(complex)) for column in columns.T]
        self._check(min(code for _, code in solved))
        return np.stack([column for column, _ in solved], axis=1)

    def __del__(self) -> None:
        self.clear_memory()
