"""What Dudgeon et al. (2015) print."""

import pandas as pd

# Table 1: each occasion's first date, and the sharks marked and recaptured by longline and by telemetry.
OCCASIONS = pd.DataFrame(
    [
        ("2006-12-04", 36, 0, 0, 0), ("2007-01-14", 17, 1, 0, 0), ("2007-02-13", 9, 0, 0, 0),
        ("2007-03-18", 24, 1, 0, 0), ("2007-04-25", 2, 0, 0, 0), ("2007-05-12", 1, 0, 0, 0),
        ("2007-09-22", 4, 0, 0, 0), ("2007-10-05", 5, 0, 0, 0), ("2007-10-31", 10, 0, 0, 0),
        ("2007-11-09", 19, 1, 0, 0), ("2007-12-04", 3, 0, 2, 0), ("2008-01-02", 8, 0, 7, 0),
        ("2008-01-30", 3, 0, 1, 8), ("2008-02-09", 19, 1, 4, 8), ("2008-02-17", 32, 2, 3, 8),
        ("2008-03-07", 9, 1, 1, 3), ("2008-04-07", 7, 1, 0, 2), ("2008-05-15", 5, 0, 0, 1),
        ("2008-05-31", 5, 4, 0, 1), ("2008-10-11", 11, 2, 0, 4), ("2008-10-23", 2, 1, 1, 6),
        ("2008-11-18", 5, 3, 4, 4), ("2008-12-11", 4, 0, 0, 6), ("2009-01-10", 17, 2, 0, 8),
        ("2009-01-19", 2, 1, 0, 6), ("2009-01-31", 3, 0, 0, 4), ("2009-02-13", 2, 0, 0, 6),
    ],
    columns=["date", "marked", "recaptured", "tagged", "detected"],
    index=range(1, 28),
)  # fmt: skip

DURATIONS = {
    "3 years": range(1, 28),
    "years 2 and 3": range(11, 28),
    "year 2": range(11, 20),
    "year 3": range(20, 28),
}
WITH_TELEMETRY = list(DURATIONS)[1:]

# The models that AICc chose: the footnote of Table 2, and the results on abundance.
CHOSEN = {
    ("3 years", "longline CJS"): "φ(.) p(.)",
    ("years 2 and 3", "longline CJS"): "φ(.) p(.)",
    ("year 3", "longline CJS"): "φ(.) p(.)",
    ("years 2 and 3", "acoustic CJS"): "φ(.) p(t)",
    ("year 2", "acoustic CJS"): "φ(.) p(t)",
    ("year 3", "acoustic CJS"): "φ(.) p(.)",
} | {(duration, "POPAN"): "φ(.) p(t) β(0)" for duration in DURATIONS}

# Table 2: φ and its CV (%), from the longline, the telemetry, and both.
SURVIVAL = {
    ("3 years", "longline"): ("0.8740", "4.32"),
    ("years 2 and 3", "longline"): ("0.9011", "8.0"),
    ("years 2 and 3", "acoustic"): ("0.9214", "2.3"),
    ("years 2 and 3", "combined"): ("0.9332", "2.1"),
    ("year 2", "acoustic"): ("0.9098", "7.5"),
    ("year 2", "combined"): ("0.7595", "7.6"),
    ("year 3", "longline"): ("0.9838", "31.4"),
    ("year 3", "acoustic"): ("0.8548", "5.9"),
    ("year 3", "combined"): ("0.8587", "5.6"),
}

# Table 3: N and its CV (%).
ABUNDANCE = {
    ("3 years", "longline"): ("3700.35", "38.0"),
    ("years 2 and 3", "longline"): ("1088.52", "49.5"),
    ("years 2 and 3", "combined"): ("1130.01", "12.2"),
    ("year 2", "longline"): ("977.30", "48.0"),
    ("year 2", "combined"): ("1246.00", "34.3"),
    ("year 3", "longline"): ("438.49", "54.7"),
    ("year 3", "combined"): ("562.25", "12.7"),
}
