"""Read a user's own model with its data and initial values, wherever each of them is kept."""

import inspect
import os
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from jagsmods.bugs import embedded, render
from jagsmods.bugs.needs import needs
from jagsmods.bugs.outline import outline
from jagsmods.bugs.parts import node_of
from jagsmods.bugs.review import without_computed
from jagsmods.bugs.spelling import refuse_typeset_characters
from jagsmods.data.arrays import Arrays, Sources, read_data, read_inits
from jagsmods.data.files import TableFile, read_text
from jagsmods.data.sources import Source, read_r_text
from jagsmods.errors import DataError, warn

MODULES = ("glm", "mix", "dic", "msm", "lecuyer", "bugs", "basemod")
_RUNJAGS_CRITERIA = ("deviance", "dic", "ped", "pd", "full.pd", "popt")
_USUAL_CHAINS = 4

type Inits = Sources | Callable[..., Mapping[str, Any]]


@dataclass
class Starts:
    """Initial values. A function is called once for each chain, and its values are kept for later fits."""

    code: str
    sets: list[Arrays] = field(default_factory=list)
    function: Callable[..., Mapping[str, Any]] | None = None

    def add(self, sources: Sources) -> None:
        self.sets += without_computed(self.code, read_inits(sources, needs(self.code)))

    def of_chain(self, chain: int) -> Arrays:
        while self.function and len(self.sets) <= chain:
            self.add([_call(self.function, len(self.sets) + 1)])
        return self.sets[chain % len(self.sets)] if self.sets else {}


@dataclass
class Inputs:
    rendered: render.Rendered
    data: Arrays
    starts: Starts
    monitor: list[str]
    modules: list[str]
    """Both are those that runjags's tags ask for."""


def read_inputs(
    model: str | os.PathLike[str] | render.Rendered,
    data: Sources | None,
    inits: Inits | None,
    variables: Mapping[str, Any],
    priors: Mapping[str, str],
) -> Inputs:
    """A model that is already rendered was saved with a fit, and so were its tags' settings."""
    if isinstance(model, render.Rendered):
        rendered, parts, tags = model, embedded.Parts(model.code), {}
    else:
        rendered = _rendered(model, variables, priors)
        parts, tags = embedded.split(rendered.code), embedded.tags(rendered.code)
        source = parts.code if rendered.source == rendered.code else rendered.source
        rendered = replace(rendered, code=parts.code, source=source)
    name = rendered.template
    refuse_typeset_characters(rendered.code, rendered.source, name)
    names = needs(rendered.code)

    sources = _listed(data)
    sources += [Source(name, read_r_text(text, name, names.used)) for text in parts.data]
    given, found_inits = read_data(sources, names)
    found_inits += [Source(name, read_r_text(text, name, names.random)) for text in parts.inits]
    starts = _starts(inits, found_inits, rendered.code)

    _warn_of_unmet_tags(tags, name, given, starts)
    return Inputs(rendered, given, starts, _tagged_monitor(tags, rendered), _tagged_modules(tags, name))


def _listed(sources: object) -> list[Any]:
    if isinstance(sources, list | tuple):
        return list(sources)
    return [] if sources is None else [sources]


def _rendered(
    model: str | os.PathLike[str], variables: Mapping[str, Any], priors: Mapping[str, str]
) -> render.Rendered:
    if isinstance(model, str) and (embedded.is_model_text(model) or "\n" in model):
        text, name, path = model, "the model's text", Path("the model's text")
    else:
        text, name, path = read_text(TableFile(model)), Path(model).name, Path(model).expanduser().resolve()
    text = embedded.out_of_r(text, name)
    if embedded.has_jinja(text) or variables or priors:
        rendered = render.render(path, variables, priors, text=text)
    else:
        rendered = render.Rendered(text, ())
    return replace(rendered, template=name, source=text, edited=True)


def _starts(inits: Inits | None, found: list[Source], code: str) -> Starts:
    """What the user gives comes before what stands beside the model or the data."""
    starts, given = Starts(code), _listed(inits)
    if not given:
        starts.add(found)
        return starts
    if callable(inits):
        starts.function = inits
        starts.of_chain(_USUAL_CHAINS - 1)
    else:
        starts.add(given)
    read = {Path(one).name for one in given if isinstance(one, str | os.PathLike)}
    for name in sorted({source.name for source in found} - read):
        warn(f"{name}: its initial values are not used, since others are given.")
    return starts


def _call(function: Callable[..., Any], chain: int) -> Mapping[str, Any]:
    """As in rjags, the function may take the chain's number."""
    arguments = inspect.signature(function).parameters
    required = [name for name, one in arguments.items() if one.default is one.empty]
    if "chain" in arguments:
        values = function(chain=chain)
    elif required:
        values = function(chain)
    else:
        values = function()
    if not isinstance(values, Mapping):
        raise DataError(f"inits returned a {type(values).__name__}. Return a dict, as in {{'mu': 1}}.")
    return values


def _warn_of_unmet_tags(tags: dict[str, list[str]], name: str, data: Arrays, starts: Starts) -> None:
    """runjags finds these names in R's workspace. Here they must be given."""
    used = outline(starts.code).names
    for tag, given in (("data", data), ("inits", starts.of_chain(0))):
        if absent := [node for node in tags.get(tag, ()) if node in used and node not in given]:
            warn(f"{name}: #{tag}# names {', '.join(absent)}, but no values are given. Add them to {tag}.")
    if tags.get("factories"):
        warn(f"{name}: #factories# is not used. JAGS chooses its samplers from the modules that are loaded.")


def _tagged_monitor(tags: dict[str, list[str]], rendered: render.Rendered) -> list[str]:
    """runjags takes the names of criteria among the nodes. They follow from the deviance."""
    labels = []
    for label in tags.get("monitor", ()):
        if node_of(label) in outline(rendered.code).defined:
            labels.append(label)
        elif label.lower() in _RUNJAGS_CRITERIA:
            labels.append("deviance")
        else:
            warn(f"{rendered.template}: #monitor# names {label}, which the model does not define.")
    return list(dict.fromkeys(labels))


def _tagged_modules(tags: dict[str, list[str]], name: str) -> list[str]:
    """Each may be followed by on or off."""
    asked = []
    for entry in tags.get("modules", ()):
        words = entry.replace("(", " ").replace(")", " ").split()
        if "off" not in words:
            asked += [word for word in words if word != "on"]
    if unknown := [module for module in asked if module not in MODULES]:
        warn(f"{name}: #modules# names {', '.join(unknown)}, which jagsmods lacks. It is not loaded.")
    return [module for module in asked if module in MODULES]
