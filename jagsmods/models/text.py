"""A model's BUGS text and data, beside the shipped templates that it can be compared with."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from jagsmods.bugs import render
from jagsmods.bugs.outline import outline
from jagsmods.bugs.text import bare, without_comments
from jagsmods.engine.definition import Definition
from jagsmods.engine.likelihood import Likelihood, Text
from jagsmods.engine.program import Program
from jagsmods.errors import DataError


class _Sections(NamedTuple):
    """BUGS text, cut at the headings "Likelihood" and "Derived quantities"."""

    before: str
    likelihood: str
    after: str

    @classmethod
    def of(cls, code: str) -> "_Sections":
        before, _, rest = code.partition("# Likelihood\n")
        likelihood, heading, after = rest.partition("# Derived quantities\n")
        if not heading:
            likelihood, after = rest.rstrip().removesuffix("}"), "}\n"
        return cls(before, likelihood, after)

    def with_likelihood(self, other: str) -> str:
        """The other goes last, so that JAGS's errors in the rest keep their line numbers."""
        gap = "\n" * (self.likelihood.count("\n") + 2)
        derived = without_comments(self.after).rpartition("}")[0]
        return f"{self.before}{gap}{derived}{other}}}\n"

    @property
    def outer_names(self) -> frozenset[str]:
        return outline(self.before + self.after).names

    @property
    def inner_names(self) -> frozenset[str]:
        return outline(f"model {{\n{self.likelihood}\n}}").names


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
        code = self._code_of(name)
        return code, self._data_for(code)

    def with_tuned_likelihood(self, program: Program) -> Program:
        """Where the user's file has the plain likelihood, the default template's in its place.

        The posterior is the same, and JAGS is faster. Otherwise, the program as it was.
        """
        if not self.rendered.source or "plain" not in render.shipped_names(self.folder):
            return program
        mine = _Sections.of(program.code)
        plain, tuned = (_Sections.of(self._code_of(name)) for name in ("plain", "default"))
        if bare(mine.likelihood) != bare(plain.likelihood) or bare(plain.before) != bare(tuned.before):
            return program
        # The two likelihoods share only their rates, so the user's lines may name nothing else of either.
        if (mine.outer_names - plain.outer_names) & (plain.inner_names | tuned.inner_names):
            return program
        code = mine.with_likelihood(tuned.likelihood)
        if not outline(code).defined.issuperset([*program.monitors, *program.extras]):
            return program
        outer = {name: values for name, values in program.data.items() if name in mine.outer_names}
        return replace(program, code=code, data=outer | self._data_for(code))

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

    def _code_of(self, name: str) -> str:
        return render.render(render.locate(self.folder, name), self.variables, self.priors, strict=False).code

    def _data_for(self, code: str) -> dict[str, np.ndarray]:
        text = outline(code)
        wanted = text.names - text.computed
        return {
            name: np.asarray(value, float)
            for name, value in self.own_data(text.names).items()
            if name in wanted
        }
