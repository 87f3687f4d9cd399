"""Render a Jinja template to BUGS text, with priors replaced by name."""

import contextlib
import os
import traceback
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from importlib.resources import files
from itertools import product
from pathlib import Path
from typing import Any

import jinja2
from jinja2.bccache import Bucket
from jinja2.sandbox import ImmutableSandboxedEnvironment
from jinja2.utils import Namespace

from jagsmods._version import __version__
from jagsmods.bugs import edits
from jagsmods.bugs.outline import outline
from jagsmods.bugs.parser import parse
from jagsmods.bugs.priors import Priors
from jagsmods.bugs.syntax import Unsupported
from jagsmods.bugs.text import bare, comment_text, tidy
from jagsmods.errors import DataError, ModelError

SUFFIX = ".bug.j2"
_DERIVED = "# Derived quantities"
_SHIPPED = Path(str(files("jagsmods.templates")))


@dataclass(frozen=True)
class Rendered:
    code: str
    prior_names: tuple[str, ...]
    """The names under which ``priors=`` can replace a prior."""
    template: str = ""
    edited: bool = False
    """Whether the code differs from that of every shipped template."""
    added: Sequence[str] = ()
    """The derived nodes that the edit brings, which are kept."""
    source: str = ""
    """The text of the user's own file."""
    unused: Sequence[str] = ()
    """A caution for each edit that does not reach the code."""

    @classmethod
    def from_saved(cls, saved: Mapping[str, Any]) -> "Rendered":
        """A fit of 0.1.0 also says whether the likelihood was edited, which is now read from the code."""
        return cls(**{name: value for name, value in saved.items() if name != "own_likelihood"})


class _Compiled(jinja2.BytecodeCache):
    """Compiling takes most of a render. An entry is used only for the very source that gave it."""

    def __init__(self) -> None:
        self._kept: dict[str, Bucket] = {}

    def load_bytecode(self, bucket: Bucket) -> None:
        kept = self._kept.get(bucket.key)
        if kept and kept.checksum == bucket.checksum:
            bucket.code = kept.code

    def dump_bytecode(self, bucket: Bucket) -> None:
        self._kept[bucket.key] = bucket


_COMPILED = _Compiled()


@dataclass(eq=False)
class _Loader(jinja2.BaseLoader):
    """Names that begin with a colon are of files in ``path``'s folder. Other names are of shipped files."""

    path: Path
    text: str | None

    def get_source(self, environment: jinja2.Environment, template: str) -> tuple[str, str | None, Any]:
        if self.text is not None and template == f":{self.path.name}":
            return self.text, str(self.path), None
        folder = self.path.parent if template.startswith(":") else _SHIPPED
        return jinja2.FileSystemLoader(folder, "utf-8-sig").get_source(
            environment, template.removeprefix(":")
        )


class _Environment(ImmutableSandboxedEnvironment):
    loader: _Loader

    def join_path(self, template: str, parent: str) -> str:
        """The user's files look beside themselves first."""
        own = parent.startswith(":") and parent != f":{template}"
        return f":{template}" if own and (self.loader.path.parent / template).is_file() else template


@cache
def shipped_names(folder: str) -> list[str]:
    return sorted(path.name.removesuffix(SUFFIX) for path in (_SHIPPED / folder).glob(f"*{SUFFIX}"))


def locate(folder: str, template: str | os.PathLike[str]) -> Path:
    """The file behind a shipped template's name, or the user's own file."""
    if isinstance(template, str) and template in shipped_names(folder):
        return _SHIPPED / folder / f"{template}{SUFFIX}"
    path = Path(template).expanduser()
    if not path.is_file():
        raise DataError(
            f"There is no template {str(template)!r}. Give the path of a file, or one of the shipped names: "
            f"{', '.join(shipped_names(folder))}."
        )
    return path.resolve()


def render(
    path: Path,
    context: Mapping[str, Any],
    priors: Mapping[str, str],
    *,
    strict: bool = True,
    text: str | None = None,
    literal: bool = False,
) -> Rendered:
    """Templates may extend or import the shipped ones, and files in their own folder.

    ``text`` stands for the file's. With ``literal``, the default priors are written as the template names
    them, as by the macros of 0.1.0: see macros.j2.
    """
    prior = Priors(priors)
    rendered = _render(path, context, prior, text, literal)
    if strict:
        prior.check_all_used()
    return rendered


def _render(
    path: Path, context: Mapping[str, Any], prior: Priors, text: str | None, literal: bool
) -> Rendered:
    environment = _Environment(
        loader=_Loader(path, text),
        bytecode_cache=_COMPILED,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    idle = []
    environment.globals.update(prior=prior, refuse=_refuse, version=__version__)
    environment.globals["default_priors"] = Namespace(literal=literal, links_over_span=[])
    environment.filters["text"] = comment_text
    try:
        template = environment.get_template(f":{path.name}")
        code = template.render(context)
        if not path.is_relative_to(_SHIPPED):
            others = [one for one in environment.cache.values() if one is not template]  # type: ignore[union-attr]
            parsed = environment.parse(environment.loader.get_source(environment, f":{path.name}")[0])
            edits.refuse_strays(parsed, path.name, {block for one in others for block in one.blocks})
            idle = edits.idle_copies(path, _SHIPPED, {str(one.name) for one in others})
    except ModelError:
        raise
    except UnicodeDecodeError:
        raise ModelError(f"{path.name} is not UTF-8 text. Save it as UTF-8.") from None
    except Exception as error:
        raise ModelError(f"{_place(error, path)}: {_cause(error, context)}") from None
    return Rendered(tidy(code), tuple(prior.offered), unused=idle)


def render_model(
    folder: str, template: str | os.PathLike[str], context: Mapping[str, Any], priors: Mapping[str, str]
) -> Rendered:
    """Render a shipped template or the user's, and find how far the user's departs from the shipped ones."""
    path, prior = locate(folder, template), Priors(priors)
    rendered = _render(path, context, prior, text=None, literal=False)
    prior.check_all_used()
    if path.parent == _SHIPPED / folder:
        return replace(rendered, template=str(template))
    shipped = shipped_codes(folder, context, priors)
    usual = {node for code in shipped for node in _derived(code)}
    source = path.read_text(encoding="utf-8-sig")
    shipped_files = [*(_SHIPPED / folder).glob("*.j2"), *_SHIPPED.glob("*.j2")]
    theirs = "".join(one.read_text("utf-8") for one in shipped_files)
    reached = "\n".join([rendered.code, *prior.in_effect])
    return replace(
        rendered,
        unused=[*rendered.unused, *edits.unused(source, path.name, theirs, reached)],
        added=[node for node in _derived(rendered.code) if node not in usual],
        template=path.name,
        source=source,
        edited=bare(rendered.code) not in map(bare, shipped),
    )


def shipped_codes(folder: str, context: Mapping[str, Any], priors: Mapping[str, str]) -> list[str]:
    """What each of a model's shipped templates gives, with today's default priors and with literal ones."""
    codes = []
    for name, literal in product(shipped_names(folder), (False, True)):
        with contextlib.suppress(DataError, ModelError):  # not every template suits every model
            codes.append(render(locate(folder, name), context, priors, strict=False, literal=literal).code)
    return list(dict.fromkeys(codes))


def keeps_a_likelihood(code: str, shipped: list[str]) -> bool:
    """Whether the code has every statement of the block ``likelihood`` of some shipped code."""
    try:
        mine = set(parse(code).model)
    except Unsupported:
        return False
    for other in shipped:
        start, end = _lines_above("# Likelihood\n", other), _lines_above(_DERIVED, other)
        if all(statement in mine for statement in parse(other).model if start < statement.line <= end):
            return True
    return False


def _derived(code: str) -> list[str]:
    """The nodes that are defined below the heading of the block ``derived``."""
    if _DERIVED not in code:
        return []
    above = _lines_above(_DERIVED, code)
    return list(dict.fromkeys(one.node for one in outline(code).relations if one.line > above))


def _lines_above(heading: str, code: str) -> int:
    return code.partition(heading)[0].count("\n")


def _refuse(reason: str) -> None:
    raise ValueError(f"this template does not suit the model: {reason}")


def _place(error: Exception, path: Path) -> str:
    """Jinja writes the template's own lines into the traceback."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if Path(frame.filename).parent == path.parent and not frame.filename.endswith(".py")
    ]
    return f"{Path(frames[-1].filename).name}, line {frames[-1].lineno}" if frames else path.name


def _cause(error: Exception, context: Mapping[str, Any]) -> str:
    if isinstance(error, jinja2.UndefinedError):
        return f"{error}. This model gives its template: {', '.join(sorted(context))}."
    if isinstance(error, jinja2.TemplateNotFound):
        return f"there is no template {error.name!r} among the shipped ones or beside this file."
    return str(error)
