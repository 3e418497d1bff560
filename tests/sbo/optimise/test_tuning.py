"""Element tuning, on a circuit whose answer is known and on the real solver."""

from dataclasses import replace

import numpy as np
import pytest

import sbo
import solvers
from solvers import DataWarning, InputError, Response, SimulationError

F0 = 10e9


class Resonators:
    """Port n is a series RLC: `length_n` sets its resonance and `slot_n` its resistance."""

    def __init__(self, frequency_error=0.0, resistance_error=0.0, quality=20, fails=None):
        self.errors, self.quality = (frequency_error, resistance_error), quality
        self.fails, self.runs = fails, 0

    def simulate(self, requests):
        return [self.answer(request) for request in requests]

    def answer(self, request):
        self.runs += 1
        if self.fails and self.fails(self.runs):
            raise SimulationError("the run diverged")
        f, waves, size = np.array(request.frequencies_hz), request.excitation, request.dimensions
        reflections = []
        for n in range(len(waves)):
            # Each port has its own mesh error, as two modes do.
            centre = F0 * 7e-3 / size[f"length_{n}"] * (1 + self.errors[0] * (-1) ** n)
            ohms = 50 * (size[f"slot_{n}"] / 4e-3) ** 2 * (1 + self.errors[1])
            z = ohms * (1 + 1j * self.quality * (f / centre - centre / f))
            reflections.append((z - 50) / (z + 50))
        incident = np.tile(waves, (len(f), 1))
        return Response(f, incident, np.transpose(reflections) * incident)


def element(ports=1):
    dimensions, bounds = {}, {}
    for n in range(ports):
        dimensions |= {f"length_{n}": 7.4e-3 - 0.7e-3 * n, f"slot_{n}": 5e-3}
        bounds |= {f"length_{n}": (6e-3, 8.5e-3), f"slot_{n}": (2e-3, 7e-3)}
    return sbo.Element(sbo.Antenna("circuit", None, port_count=ports), None, F0, dimensions, bounds)


def models(**fine):
    return sbo.Models(Resonators(-0.03, 0.2, fine.get("quality", 20)), Resonators(**fine))


@pytest.mark.parametrize("ports", [1, 2])
def test_finds_the_known_match_of_every_port(ports):
    pair = models()
    tuned = sbo.tune_element(pair, element(ports), sbo.MatchGoal(F0, -35))
    assert tuned.s11_db <= -35
    for n in range(ports):
        assert tuned.element.dimensions[f"length_{n}"] == pytest.approx(7e-3, rel=0.002)
        assert tuned.element.dimensions[f"slot_{n}"] == pytest.approx(4e-3, rel=0.02)
        assert tuned.scalings[n](F0) == pytest.approx(F0 * (1 - 0.03 * (-1) ** n), rel=0.004)
    assert (tuned.fine_runs, tuned.coarse_runs) == (pair.fine.runs, pair.coarse.runs)
    assert tuned.fine_runs <= 5 * ports


def test_matches_over_a_band():
    goal = sbo.MatchGoal(F0, -12.5, band_hz=(9.2e9, 10.4e9))
    tuned = sbo.tune_element(models(quality=3.5), element(), goal)
    inside = (tuned.frequencies_hz >= 9.2e9) & (tuned.frequencies_hz <= 10.4e9)
    assert 20 * np.log10(np.abs(tuned.fine_s[inside]).max()) <= -12.5


def test_coupling_counts_only_where_it_is_limited():
    s = np.array([[0.01, 0.2], [0.2, 0.01]])
    assert sbo.MatchGoal(F0, -20).excess(s).max() == pytest.approx(0.1)
    assert sbo.MatchGoal(F0, -20, max_coupling_db=-20).excess(s).max() == pytest.approx(2)


def test_kriging_saves_coarse_runs_in_the_retune():
    runs = {}
    for kriging in (True, False):
        retuned = sbo.retune_element(sbo.tune_element(models(), element(2), kriging=kriging), 9.9e9)
        assert retuned.s11_db <= -25
        assert retuned.resonance_hz == pytest.approx(9.9e9, rel=0.003)
        runs[kriging] = retuned.coarse_runs
    assert runs[True] < runs[False]


def test_a_retune_moves_the_resonance_of_a_match_that_is_wide_enough_already():
    deep = sbo.tune_element(models(quality=5), element(), sbo.MatchGoal(F0, -40)).element
    tuned = sbo.tune_element(models(quality=5), deep, sbo.MatchGoal(F0, -15))
    assert sbo.MatchGoal(9.9e9).levels_db(tuned.frequencies_hz, tuned.fine_s).max() < -15
    assert sbo.retune_element(tuned, 9.9e9).resonance_hz == pytest.approx(9.9e9, rel=0.0015)


@pytest.mark.parametrize("model", ["fine", "coarse"])
def test_one_failed_trial_does_not_end_the_search(model):
    pair = models()
    getattr(pair, model).fails = lambda run: run == {"fine": 2, "coarse": 4}[model]
    with pytest.warns(DataWarning, match="shorter step"):
        assert sbo.tune_element(pair, element()).s11_db <= -25


def test_an_unreachable_match_returns_the_best_design_within_the_budget():
    start = element()
    start = replace(start, bounds={**start.bounds, "slot_0": (4.8e-3, 7e-3)})
    tuned = sbo.tune_element(models(), start, max_fine_runs=5)
    assert tuned.fine_runs <= 5
    assert tuned.s11_db == pytest.approx(20 * np.log10(0.44 / 2.44), abs=0.3)


def test_a_start_outside_its_bounds_is_refused_before_any_run():
    pair = models()
    with pytest.raises(InputError, match="slot_0 starts at 9 mm"):
        sbo.tune_element(pair, element().with_dimensions({"slot_0": 9e-3}))
    assert pair.fine.runs == pair.coarse.runs == 0


def test_the_papers_start_is_matched_for_seven_fine_equivalents(kept_cache):
    project = sbo.load_project("patch-array-quick")
    start, tables = project.starting_element(), project.settings.models
    coarse, fine = tables.coarse.build("coarse"), tables.fine.build("fine")
    store = solvers.Store(kept_cache)
    pair = sbo.Models(solvers.CachedModel(coarse, store), solvers.CachedModel(fine, store))
    tuned = sbo.tune_element(pair, start, positions=project.settings.array.centres)
    assert len(start.bounds) == 7
    assert tuned.s11_db <= -25
    assert tuned.fine_runs + tuned.coarse_runs / 20 <= 7


def test_the_papers_project_has_a_fine_mesh_of_four_times_the_cell_updates():
    project = sbo.load_project("patch-array-16")
    structure, tables = project.starting_element().structure(), project.settings.models
    coarse, fine = tables.coarse.build("coarse"), tables.fine.build("fine")
    cheap, dear = (solver.grid(structure) for solver in (coarse, fine))
    assert dear.cell_count / dear.time_step >= 4 * cheap.cell_count / cheap.time_step
