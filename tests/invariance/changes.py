"""Other ways to write down the same study."""

import numpy as np
import pandas as pd

NEW_NAMES = {  # each set's alphabetical order is turned round
    "male": "buck",
    "female": "doe",
    "storm": "blow",
    "calm": "lull",
    "trap": "pot",
    "video": "camera",
    "north": "upper",
    "south": "lower",
    "wet": "flood",
    "dry": "low",
    "shallow": "inshore",
    "deep": "offshore",
    "amberjack": "seriola",
    "snapper": "lutjanus",
    "triggerfish": "balistes",
}
NEW_UNITS = {"flow": (1000, 0), "length": (0.001, 0), "depth": (-3.28, 40), "effort": (24, 0)}
"""A factor and an offset, by column."""
UNITS_IN_A_YEAR = {"year": 1, "month": 12, "day": 365.25}


def _each_table(value, change):
    if isinstance(value, dict):
        return {name: _each_table(entry, change) for name, entry in value.items()}
    return change(value).reset_index(drop=True) if isinstance(value, pd.DataFrame) else value


def shuffled(study):
    rng = np.random.default_rng(1)
    return study.changed(_each_table(study.arguments, lambda table: table.sample(frac=1, random_state=rng)))


def reordered(study):
    """The last group, region or species comes first, in tables and in dicts."""
    arguments = _each_table(study.arguments, lambda table: table[::-1])
    for name, value in arguments.items():
        if isinstance(value, dict):
            arguments[name] = dict(reversed(value.items()))
    return study.changed(arguments)


def renamed(study):
    arguments = _each_table(study.arguments, lambda table: table.replace(NEW_NAMES))
    for name, value in arguments.items():
        if isinstance(value, dict):
            arguments[name] = {NEW_NAMES.get(key, key): entry for key, entry in value.items()}
    return study.changed(arguments)


def split(study):
    """One animal of each row gets a row of its own."""

    def split_rows(table):
        if "freq" not in table:
            return table
        one = np.sign(table.freq)
        rows = pd.concat([table.assign(freq=one), table.assign(freq=table.freq - one)])
        return rows[rows.freq != 0]

    return study.changed(_each_table(study.arguments, split_rows))


def in_other_units(study):
    def convert(table):
        units = {name: NEW_UNITS[name] for name in table if name in NEW_UNITS}
        return table.assign(
            **{name: table[name] * factor + offset for name, (factor, offset) in units.items()}
        )

    return study.changed(_each_table(study.arguments, convert))


def in_time_unit(study, unit):
    """The same dates. A rate that is fixed per year becomes the same rate per ``unit``."""
    arguments = dict(study.arguments)
    for name, value in arguments.items():
        if isinstance(value, float):
            arguments[name] = over_time(study.description, name, value, 1 / UNITS_IN_A_YEAR[unit])
    return study.changed(arguments, time_unit=unit)


def over_time(description, quantity, values, units):
    """A rate per time unit as the rate over so many ``units``. Other quantities stay as they are."""
    if quantity in description.survivals:
        return values**units
    if quantity in description.mortalities:
        return 1 - (1 - values) ** units
    if quantity in description.instantaneous:
        return values * units
    return values
