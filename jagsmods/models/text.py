"""A model's BUGS text and data, beside the shipped templates that it can be compared with."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from jagsmods.bugs import render
from jagsmods.bugs.outline import outline
from jagsmods.engine.definition import Definition
from jagsmods.engine.likelihood import Likelihood, Text
from jagsmods.engine.program import Program
from jagsmods.errors import DataError


@dataclass(frozen=True)
class ModelText:
    folder: str
    rendered: render.Rendered
    variables: Mapping[str, Any]
    priors: Mapping[str, str]
    own_data: Callable[[Collection[str]], dict[str, Any]]
    """The model's data for a template that has these names."""
    added: Mapping[str, np.ndarray]
    """The data that the user brought."""

    @cached_property
    def data(self) -> dict[str, np.ndarray]:
        """Those that the text uses."""
        text, own = outline(self.rendered.code), self._data_for(self.rendered.code)
        if taken := self.added.keys() & (own.keys() | text.computed):
            raise DataError(f"data= has {min(taken)}, which this model already defines. Choose another name.")
        return own | {
            name: np.asarray(value, float) for name, value in self.added.items() if name in text.names
        }

    @property
    def observations(self) -> list[np.ndarray]:
        defined = outline(self.rendered.code).defined
        return [values for name, values in sorted(self.data.items()) if name in defined]

    @cached_property
    def edits_the_likelihood(self) -> bool:
        """Whether any statement under the heading "Likelihood" of a shipped template is changed or gone."""
        return self.rendered.edited and not render.keeps_a_likelihood(self.rendered.code, self._shipped)

    def lines_of(self, nodes: Collection[str]) -> list[str]:
        """The lines that give these nodes their distributions."""
        lines, relations = self.rendered.code.splitlines(), outline(self.rendered.code).relations
        numbers = dict.fromkeys(one.line for one in relations if one.stochastic and one.node in nodes)
        return [lines[number - 1].strip() for number in numbers]

    def shipped(self, name: str) -> Text:
        """A shipped template's code for this model, and its data."""
        code = render.render(render.locate(self.folder, name), self.variables, self.priors, strict=False).code
        return code, self._data_for(code)

    def likelihood(
        self,
        definition: Definition,
        inits: Callable[[np.random.Generator], Mapping[str, Any]],
        latent: Collection[str],
    ) -> Likelihood:
        return Likelihood(
            Program(self.rendered.code, self.data, lambda rng, _: inits(rng), ()),
            definition,
            plain=(lambda: self.shipped("plain")) if definition.rates else None,
            shipped=(lambda: self._shipped) if self.rendered.edited else None,
            added=self.added.keys(),
            latent=latent,
        )

    @cached_property
    def _shipped(self) -> list[str]:
        return render.shipped_codes(self.folder, self.variables, self.priors)

    def _data_for(self, code: str) -> dict[str, np.ndarray]:
        text = outline(code)
        wanted = text.names - text.computed
        return {
            name: np.asarray(value, float)
            for name, value in self.own_data(text.names).items()
            if name in wanted
        }
