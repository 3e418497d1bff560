"""Up to edition 2, a surrogate kept any frequency scaling. It decided the steps of centring."""

from sbo.legacy.rules import replaces
from sbo.surrogates.resonances import misfit_of


@replaces(misfit_of, until=2)
def every_scaling_fits(*_: object) -> float:
    return 0.0
