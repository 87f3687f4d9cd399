"""Reef fish in the Alabama Artificial Reef Zone."""

from ..claims import Claim
from ..paper import Replication, Settings
from . import occupancy, original, printed, stand_ins, variances

CLAIMS = [
    Claim("The two gears together almost never miss red snapper.", ["Detection by", "Occupied", "Sites occ"]),
    Claim("The zone has 7,213 reefs, with an SE of 84.9.", ["Reefs from", "SE of the number of reefs"]),
    Claim(
        "Lionfish rose from 3,085 to 74,150, and triggerfish from 9,758 to 20,900.", ["Total from Table 2"]
    ),
    Claim("From 2012 to 2017 lionfish rose 20-fold, triggerfish 2.1-fold and snapper 2.2-fold.", ["Rise"]),
    Claim("A calibrated index gives red snapper per reef with a CV of 30 to 42%.", ["Largest CV"]),
]


def replicate(settings: Settings) -> Replication:
    survey = original.part(settings.data) if settings.data else stand_ins.part(settings)
    return Replication(
        "Powers et al. 2023: Alabama reefs",
        "Direct estimates of reef fish abundance across an artificial reef network. The authors' data are "
        "at doi:10.57778/2dq9-0242.",
        [occupancy.part(settings), printed.reefs(), printed.totals(), survey, variances.part(settings)],
        CLAIMS,
    )
