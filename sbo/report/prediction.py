"""What a report says of a large array's prediction."""

from sbo.campaign.result import CampaignResult

NAMES = {"sll_db": "side lobes", "gain_dbi": "gain", "reflected_db": "reflected power"}
# The worst errors that `python -m benchmarks.large_arrays` finds, rounded up.
VALIDATED = (
    "Against direct runs of a line of 32 and of 8 × 8 patches, with −25 dB Chebyshev weights, the "
    "method was within 0.5 dB in side lobes, 0.2 dB in gain and 1 dB in reflected power. "
    "Optimised side lobes tend to be predicted too low, the more so the deeper they are."
)


def prediction_sentences(result: CampaignResult) -> str:
    assert result.prediction is not None and result.design is not None
    found, table = result.prediction, result.extra_tables["prediction"]
    words = [f"The {found.model.lattice} is predicted from a {found.model.small_lattice}."]

    def differences(column: str) -> str:
        gaps = (table[column] - table.predicted).abs().groupby(table.figure).max().dropna()
        return ", ".join(f"{gaps[name]:.2f} dB in {NAMES[name]}" for name in NAMES if name in gaps)

    if found.previous:
        smaller = found.previous.small_lattice
        words.append(f"From a {smaller}, the beams differ by {differences('from_smaller_array')}.")
    if found.confirmed:
        beams = "beam" + "s" * (len(found.confirmed) > 1)
        words.append(
            f"The figures of {beams} {', '.join(map(str, found.confirmed))} are from a run of the "
            f"whole array, which differed from the prediction by {differences('direct_run')}."
        )
    else:
        words += [VALIDATED, "workflow.confirm_beams checks a beam by a run of the whole array."]
    return " ".join(words)
