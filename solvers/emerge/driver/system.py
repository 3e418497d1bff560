"""The job's equations: Σ coefficient(f) · matrix, on the unknowns that perfect metal leaves."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from absorber import material, stretched, surround
from elements import Elements
from grading import grade
from scipy import sparse
from scipy.spatial import KDTree
from topology import Mesh, boundary, distinct, parts

# Tetrahedra that are assembled at once, which bounds the memory that their entries take.
BATCH = 20_000
LOSSES = ("dielectric", "metal", "resistors")


def complexes(pairs: Any) -> np.ndarray:
    return np.array(pairs, float) @ (1, 1j)


@dataclass(frozen=True)
class Term:
    matrix: Any
    coefficient: np.ndarray
    loss: str | None


class System:
    """`sources` is (unknown, port). Its columns also read each port's voltage over √ohms."""

    def __init__(self, job: dict[str, Any], mesh: Mesh) -> None:
        self.job, self.wavenumbers = job, np.array(job["wavenumbers"])
        # The last entry serves the air, whose owner is −1.
        self.materials = complexes([*(solid["permittivity"] for solid in job["solids"]), (1, 0)])
        self.extent, self.depths = np.array(job["extent"]), np.array(job["depths"])
        mesh = grade(mesh, self._singular_sides(mesh), job["edge_layers"])
        self.mesh = mesh = surround(mesh, self.extent, self.depths)
        self.elements = Elements(mesh.nodes, mesh.tets.corners)
        self.permittivity = self.materials[mesh.tets.owners]
        perfect = ["perfect", "foil"] if job["foil"] is None else ["perfect"]
        walls = np.r_[boundary(mesh.tets.corners), mesh.triangles.of(self._faces(*perfect))]
        self.free = self.elements.unknowns(self.permittivity == 0, walls, mesh.wires.corners)
        self.terms: list[Term] = []
        self._add_volumes()
        if job["foil"] is not None and self._faces("foil"):
            self._add_foil()
        self.sources = self._add_lumped()

    def heat(self, solution: np.ndarray, index: int) -> np.ndarray:
        """For each kind of loss, the Hermitian form that gives watts from incident waves."""
        forms = np.zeros((len(LOSSES), *[solution.shape[1]] * 2), complex)
        for term in self.terms:
            if term.loss:
                form = term.coefficient[index] * (solution.conj().T @ (term.matrix @ solution))
                forms[LOSSES.index(term.loss)] += (form - form.conj().T) / 2j
        return forms / self.wavenumbers[index]

    def _faces(self, *groups: str | int) -> list[int]:
        return [index for index, face in enumerate(self.job["faces"]) if face["group"] in groups]

    def _singular_sides(self, mesh: Mesh) -> np.ndarray:
        """The rims of flat metal, and the whole skin of solid metal and of lumped parts."""
        solid = boundary(mesh.tets.corners[self.materials[mesh.tets.owners] == 0])
        lumped = mesh.triangles.of(self._faces(*range(len(self.job["lumped"]))))
        rims = boundary(mesh.triangles.of(self._faces("foil", "perfect")))
        return distinct(np.r_[rims, parts(np.r_[solid, lumped], 2).reshape(-1, 2)])[0]

    def _add(self, matrix: Any, coefficient: np.ndarray, loss: str | None = None) -> None:
        self.terms.append(
            Term(sparse.csr_matrix(matrix)[self.free][:, self.free], coefficient, loss)
        )

    def _add_volumes(self) -> None:
        real = self.mesh.nodes[self.mesh.tets.corners]
        moved = stretched(real, self.extent, self.depths, complexes(self.job["stretched_depths"]))
        absorbing = np.abs(moved.imag).max(axis=(1, 2)) > 1e-3
        mu = np.where(absorbing[:, None, None], material(real, moved), np.eye(3)).transpose(1, 2, 0)
        stiffness: Any = 0
        for loss, where in (("dielectric", ~absorbing), (None, absorbing)):
            tets = np.flatnonzero(where & (self.permittivity != 0))
            mass: Any = 0
            for batch in np.array_split(tets, len(tets) // BATCH + 1):
                curls, fields = self.elements.volume_matrices(batch, self.permittivity * mu, mu)
                stiffness, mass = stiffness + curls, mass + fields
            self._add(mass, -(self.wavenumbers**2), loss)
        self._add(stiffness, np.ones_like(self.wavenumbers))

    def _add_foil(self) -> None:
        nodes, (cells, foils) = self.mesh.nodes, (self.mesh.triangles, self._faces("foil"))
        triangles, owners = cells.of(foils), cells.owners[np.isin(cells.owners, foils)]
        shares = np.linspace(0, 1, 9)[:, None]
        rim = (np.c_[shares, 1 - shares] @ nodes[boundary(triangles)]).reshape(-1, 3)
        widths = np.array([face["rim"] for face in self.job["faces"]])[owners]
        two_sided = KDTree(rim).query(nodes[triangles].mean(axis=1))[0] < widths
        for admittance, where in zip(self.job["foil"], (~two_sided, two_sided), strict=True):
            matrix = self.elements.face_matrix(triangles[where])
            self._add(matrix, 1j * self.wavenumbers * complexes(admittance), "metal")

    def _add_lumped(self) -> np.ndarray:
        """Each part carries a uniform current, and has the mean voltage across its faces."""
        sources = []
        for number, part in enumerate(self.job["lumped"]):
            triangles = self.mesh.triangles.of(self._faces(number))
            a, b, c = self.mesh.nodes[triangles.T]
            area = np.linalg.norm(np.cross(b - a, c - a), axis=1).sum() / 2
            voltage = self.elements.face_vector(triangles, -np.array(part["path"]) / area)
            column, admittance = sparse.csc_matrix(voltage[:, None]), complexes(part["admittance"])
            loss = None if part["is_port"] else "resistors"
            self._add(column @ column.T, 1j * self.wavenumbers * admittance, loss)
            if part["is_port"]:
                sources.append(voltage[self.free] * np.sqrt(admittance[0].real))
        return np.stack(sources, axis=1)
