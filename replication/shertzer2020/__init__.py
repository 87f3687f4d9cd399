"""Gray triggerfish at a reef off North Carolina."""

from ..claims import Claim
from ..paper import Replication, Settings
from . import fits, projection, supplement

CLAIMS = [
    Claim(
        "About 1,000 triggerfish were on the site, or 2,000 a km² (given the printed movement coefficients).",
        ["Abundance", "Density", "X′ day", "N day"],
    ),
    Claim(
        "Ignoring movement makes abundance 40–60% too high.",
        ["N without movement", "Excess without movement"],
    ),
    Claim("Fish left and entered the site more often in the hurricanes' waves.", ["α2", "β2"]),
    Claim("Leaving the waves out changes daily abundance by −16% to 121%.", ["Constant rates"]),
    Claim("The estimator holds whether movement is diffusive or directional.", ["Supplement 1"]),
]


def replicate(settings: Settings) -> Replication:
    return Replication(
        "Shertzer et al. 2020: gray triggerfish",
        "Estimating population abundance at a site in the open ocean: combining information from "
        "conventional and telemetry tags with application to gray triggerfish. Canadian Journal of "
        "Fisheries and Aquatic Sciences 77.",
        [*projection.parts(settings), *fits.parts(settings), supplement.part(settings)],
        CLAIMS,
    )
