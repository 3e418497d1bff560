"""The paper's workflow on the array of patch-array-quick, stage by stage from Python."""

import sbo
import solvers

F0 = 10e9
store = solvers.Store()
models = sbo.Models(
    coarse=solvers.CachedModel(solvers.FDTD("medium"), store),
    fine=solvers.CachedModel(solvers.FDTD("fine"), store),
)
start = sbo.load_project("patch-array-quick").starting_element()
positions = solvers.grid_positions(8, 0.5 * 299_792_458 / F0)
goals = [sbo.PencilBeam(theta) for theta in (0, 15, 30)]
limits = sbo.Limits(max_gain_loss_db=1.0, max_reflected_db=-15, reflected_margin_db=1)

tuned = sbo.tune_element(models, start, sbo.MatchGoal(F0, max_s11_db=-25), positions=positions)
array = sbo.SimulatedArray(models, tuned.element, positions)
broadside = sbo.suppress_side_lobes(array, goals[0], limits)

centring = sbo.centre_array(array, tuned, broadside.taper, before=broadside.run)
array = array.of(centring.tuned.element)
tapers = sbo.refine_scan(array, goals, broadside.taper, limits)

patterns = sbo.superpose(array)
error_db = sbo.check_superposition(patterns, tapers.runs[-1])
model = sbo.pattern_model(patterns, F0)
beams = [sbo.synthesise(model, goal, limits) for goal in goals]

print(f"|S11| {tuned.s11_db:.1f} dB, superposition error {error_db:.0f} dB")
table = sbo.compare_scan(model, beams, tapers).query("theta_deg in (0, 15, 30)")
print(table.round(2).to_string(index=False))
