"""Priors by name: those of ``priors=``, and those that a plain template states."""

import re
from collections.abc import Mapping, Sequence

from jagsmods.bugs.text import bare, without_comments
from jagsmods.errors import DataError

_ARGUMENTS = r"\((?:[\w .,:+\-*/^\[\]]|\([\w .,:+\-*/^\[\]()]*?\))*\)"
_DISTRIBUTION = re.compile(rf"d[\w.]+ *{_ARGUMENTS}(?: *T *{_ARGUMENTS})?", re.ASCII)


class Priors:
    """The ``prior(name, default, element)`` function that templates call."""

    def __init__(self, replacements: Mapping[str, str]) -> None:
        for name, text in replacements.items():
            if not isinstance(text, str) or not _DISTRIBUTION.fullmatch(text.strip()):
                raise DataError(
                    f"The prior for {name} is {text!r}. Give one BUGS distribution, such as 'dbeta(2, 8)' or "
                    "'dnorm(0, 0.25) T(0, )'."
                )
        self._replacements = replacements
        self._stated: dict[str, str] = {}
        self.offered: dict[str, None] = {}
        self.in_effect: set[str] = set()
        """The stated lines that have reached the code."""

    def __call__(self, name: str, default: str, element: str | None = None) -> str:
        keys = [name] if element is None else [name, f"{name}[{element}]"]
        self.offered.update(dict.fromkeys(keys))
        given = [self._replacements[key].strip() for key in keys if key in self._replacements]
        if given:
            return given[-1]  # an element's own comes last
        stated = [key for key in keys if key in self._stated]
        if not stated:
            return default
        distribution = self._stated[stated[-1]]
        self.in_effect.add(f"{stated[-1]} ~ {distribution}")
        return distribution

    def state(self, text: str, shipped: Mapping[str, str], elements: Mapping[str, Sequence[str]]) -> None:
        """Take lines of ``name ~ distribution``. Each that the user has changed or added acts as in ``priors=``.

        ``elements`` has each name that a line may use, with the elements that the formula gives it.
        """
        lines = _stated_lines(text, list(elements))
        changed = {key for key in lines if bare(lines[key]) != bare(shipped.get(key, ""))}
        for key, distribution in lines.items():
            name, _, element = key.removesuffix("]").partition("[")
            exists = element in elements[name] if element else bool(elements[name])
            # An element keeps its own line when the line for all the others changes.
            if exists and (key in changed or name in changed):
                self._stated[key] = distribution

    def given(self, *names: str) -> bool:
        """Whether the user replaces any of these, or an element of one."""
        return any(str(key).partition("[")[0] in names for key in (*self._replacements, *self._stated))

    def check_all_used(self) -> None:
        if unknown := [name for name in self._replacements if name not in self.offered]:
            raise DataError(
                f"priors= names {', '.join(map(str, unknown))}, but this model has no such prior. It has: "
                f"{', '.join(self.offered) or 'none that can be replaced by name'}."
            )


def _stated_lines(text: str, names: Sequence[str]) -> dict[str, str]:
    lines: dict[str, str] = {}
    for line in filter(str.strip, without_comments(text).splitlines()):
        key, _, distribution = (part.strip() for part in line.rpartition("~"))
        if key.partition("[")[0] not in names or not _DISTRIBUTION.fullmatch(distribution):
            raise ValueError(
                f"{line.strip()!r} cannot stand in this call. Each line gives one distribution to one of "
                f"{', '.join(names)}, or to an element of it. Put other BUGS below {{% endcall %}}."
            )
        if key in lines:
            raise ValueError(f"this call gives {key} two priors. Delete one.")
        lines[key] = distribution
    return lines
