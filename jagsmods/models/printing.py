"""A printed model: its data, its formulas, and its priors under the names that the user knows."""

import re
from collections.abc import Sequence

from jagsmods.bugs.render import Rendered
from jagsmods.bugs.text import comment_text
from jagsmods.formulas.slot import Slot


def printed(
    model: str, rendered: Rendered, data: Sequence[str], slots: Sequence[Slot], priors: Sequence[str]
) -> str:
    """``priors`` are lines of the BUGS text."""
    sections = {
        "Data": data,
        "Formulas": [line for slot in slots for line in slot.describe()],
        "Priors": [_renamed(line, slots, rendered.prior_names) for line in priors],
        "Names for priors=": [", ".join(rendered.prior_names)] if rendered.prior_names else [],
    }
    text = [f"{model} (template: {rendered.template})"]
    for title, entries in sections.items():
        if entries:
            text += [title, *(f"  {entry}" for entry in entries)]
    return "\n".join(text)


def _renamed(line: str, slots: Sequence[Slot], offered: Sequence[str]) -> str:
    """``phi_level[2]`` becomes ``phi[male]``, and ``phi_coef[2]`` becomes ``phi_coef[length]``."""
    statement, _, comment = (part.strip() for part in line.partition("#"))
    names: dict[str, str] = {}
    for slot in slots:
        names |= _names(slot, offered)
    statement = re.sub(r"[\w.]+\[\w+\]", lambda node: names.get(node[0], node[0]), statement)
    name = statement.partition("~")[0].strip()
    says_no_more = not comment or comment == name or name.endswith(f"[{comment}]")
    return statement if says_no_more else f"{statement}  # {comment}"


def _names(slot: Slot, offered: Sequence[str]) -> dict[str, str]:
    """The user's name for each of the slot's nodes that can have a prior."""
    terms = dict(enumerate(map(comment_text, slot.terms), start=1))
    if slot.kind == "regression":
        return {f"{slot.name}_coef[{k}]": f"{slot.name}_coef[{term}]" for k, term in terms.items()}
    weight = f"{slot.name}_weight"  # rates that are then scaled to sum to 1
    name = weight if weight in offered else slot.node
    labels = {"j": name}  # in a loop over the levels
    for k, term in terms.items():
        labels[str(k)] = f"{name}[{term}]" if term else name
    names = {}
    for index, label in labels.items():
        names[f"{slot.name}_level[{index}]"] = label
        names[f"{slot.name}_interval[{index}]"] = label
    return names
