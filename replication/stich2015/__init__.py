"""Grass carp in Lake Gaston."""

from ..claims import Claim
from ..paper import Replication, Settings
from . import printed, simulation, telemetry

CLAIMS = [
    Claim(
        "Monthly survival corrected by eq. 5 has almost no bias in simulations.",
        ["Mean error of monthly survival, by eq. 5"],
    ),
    Claim(
        "The carp's annual survival is 0.12 uncorrected and 0.23 corrected.",
        ["Uncorrected annual survival", "Corrected annual survival"],
    ),
    Claim(
        "Leaving out the correction lowers monthly survival by 0.047, and annual survival by 0.113, or 49%.",
        ["Monthly difference", "Annual difference", "Underestimate"],
    ),
    Claim("Life history predicts a far higher annual survival, of 0.69.", ["Life-history survival"]),
]


def replicate(settings: Settings) -> Replication:
    fitted = telemetry.part(settings)  # first, so that a faulty --data stops the run at once
    return Replication(
        "Stich et al. 2015: grass carp",
        "Life, death, and resurrection: accounting for state uncertainty in survival estimation from tagged "
        "grass carp. North American Journal of Fisheries Management.",
        [simulation.part(settings), fitted, printed.arithmetic(), printed.life_history()],
        CLAIMS,
    )
