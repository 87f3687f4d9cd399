"""What the paper prints. Numbers that are compared are text, so that they keep their last digit."""

REEFS, CELLS = 7213, 748
YEARS = range(2012, 2018)
LIONFISH, TRIGGERFISH = "Red lionfish", "Gray triggerfish"
BY_CAMERA, BY_LONGLINE = "Red snapper by Method 2", "Red snapper by Method 3"

# Each stratum's share of the cells, and its reefs per cell with their SE.
STRATA = {
    "shallow": (0.50, "12.1", "0.561"),
    "mid": (0.33, "9.08", "0.619"),
    "deep": (0.17, "3.76", "0.673"),
}
# Table 1: cells mapped in all; then each year's cells and stations.
MAPPED = 183
CAMERA = [(21, 30), (26, 26), (20, 36), (21, 91), (60, 84), (33, 54)]
LONGLINE = [(22, 59), (33, 58), (21, 44), (23, 102), (43, 97), (53, 112)]
# Table 2: each year's fish per reef, and its SE.
MEANS = {
    LIONFISH: ["0.428", "1.6", "3.00", "6.98", "10.3", "6.94"],
    TRIGGERFISH: ["1.42", "1.35", "2.02", "2.25", "2.90", "2.42"],
    BY_CAMERA: ["75.7", "93.0", "75.0", "107", "139", "158"],
    BY_LONGLINE: ["120", "85.8", "91.6", "67.7", "42.9", "63.9"],
}
ERRORS = {
    LIONFISH: ["0.120", "0.424", "0.906", "1.35", "1.62", "0.855"],
    TRIGGERFISH: ["0.252", "0.261", "0.339", "0.601", "0.428", "0.297"],
    BY_CAMERA: ["26.7", "36.0", "31.3", "39.1", "51.0", "52.6"],
    BY_LONGLINE: ["37.3", "27.8", "30.4", "20.3", "14.2", "19.2"],
}
CALIBRATIONS = {BY_CAMERA: ("0.119", "0.056"), BY_LONGLINE: ("0.0915", "0.040")}
# The text's totals and their SEs. Three of these are printed to four figures.
TOTALS = {
    (LIONFISH, 2012): ("3085", "886"),
    (LIONFISH, 2016): ("7415e1", "1209e1"),
    (TRIGGERFISH, 2013): ("9758", "1921"),
    (TRIGGERFISH, 2016): ("2090e1", "3181"),
}
# The abstract's rises from 2012 to 2017. The lionfish's is read as one figure.
RISES = {LIONFISH: "2e1", TRIGGERFISH: "2.1", BY_CAMERA: "2.2"}


def calibration(series: str) -> tuple[float, float]:
    """What divides the counts, and its SE."""
    factor, se = CALIBRATIONS.get(series, ("1", "0"))
    return float(factor), float(se)
