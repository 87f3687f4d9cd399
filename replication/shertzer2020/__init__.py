"""Gray triggerfish at a reef off North Carolina."""

from ..paper import Replication, Settings
from . import fits, projection


def replicate(settings: Settings) -> Replication:
    return Replication(
        "Shertzer et al. 2020: gray triggerfish",
        "Estimating population abundance at a site in the open ocean: combining information from "
        "conventional and telemetry tags with application to gray triggerfish. Canadian Journal of "
        "Fisheries and Aquatic Sciences 77.",
        [*projection.parts(settings), *fits.parts(settings)],
    )
