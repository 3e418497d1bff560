"""The two time-domain engines, for the benchmarks and the tests that either may answer."""

import argparse
from typing import TypeAlias

from solvers import FDTD, OpenEMS, Request
from solvers.fdtd.problem import Problem
from solvers.fdtd.solver import GridSolver

Engine: TypeAlias = type[GridSolver]
ENGINES: dict[str, Engine] = {"built-in": FDTD, "openems": OpenEMS}


def parser_with_solver(description: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--solver", choices=ENGINES, default="built-in")
    return parser


def chosen_engine(description: str | None) -> Engine:
    """The one that `--solver` names on the command line."""
    return ENGINES[parser_with_solver(description).parse_args().solver]


class StaircaseFDTD(FDTD):
    """The built-in engine on the problem that openEMS would be given."""

    def problem(self, request: Request) -> Problem:
        settings = self.mesh, self.air_margin, self.boundary
        return OpenEMS(*settings, crowded_edges=self.crowded_edges).problem(request)
