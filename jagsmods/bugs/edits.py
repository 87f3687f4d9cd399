"""Find the edits to a template that Jinja would pass over without a word."""

import re
from collections.abc import Collection, Iterator
from pathlib import Path

from jinja2 import nodes

from jagsmods.bugs.outline import outline
from jagsmods.bugs.text import bare, line_breaks, without_comments
from jagsmods.errors import ModelError

_JINJA_COMMENT = re.compile(r"\{#.*?#\}", re.DOTALL)
_QUOTED_DISTRIBUTION = re.compile(r"""["'](d[\w.]+ *\([^"'%]*\))["'](?! *[%~+])""")
_LINK = re.compile(r"\s*(\w+\([^<]*\) *<-[^{]*)\{\{ m\.random_effect")
_OWN_SCOPE = (nodes.Block, nodes.Macro, nodes.AssignBlock)


def refuse_strays(template: nodes.Template, name: str, blocks: Collection[str]) -> None:
    """A template that extends another loses its text outside ``blocks``, which are those of its parents."""
    if not template.find(nodes.Extends):
        return
    called = {found.attr for found in template.find_all(nodes.Getattr)}  # as in self.name()
    for node in _outside_blocks(template):
        if isinstance(node, nodes.Block) and node.name not in {*blocks, *called}:
            raise ModelError(
                f"{name}, line {node.lineno}: the template that this extends has no block {node.name}, so it "
                f"would be left out of the model. Choose from: {', '.join(sorted(blocks))}."
            )
        if not isinstance(node, nodes.Output):
            continue
        for part in node.nodes:
            text = without_comments(part.data) if isinstance(part, nodes.TemplateData) else "{{"
            if text.strip():
                line = part.lineno + text[: -len(text.lstrip())].count("\n")
                raise ModelError(
                    f"{name}, line {line}: this stands outside every block, so it would be left out of the "
                    "model. Move it between {% block derived %} and {% endblock %}, or into another block."
                )


def _outside_blocks(node: nodes.Node) -> Iterator[nodes.Node]:
    for child in node.iter_child_nodes():
        yield child
        if not isinstance(child, _OWN_SCOPE):
            yield from _outside_blocks(child)


def idle_copies(path: Path, shipped: Path, loaded: Collection[str]) -> list[str]:
    """A caution for each edited copy of shipped macros that lies beside the template, and was never read."""
    cautions = []
    for name in sorted(loaded):
        copy = path.parent / name
        if f":{name}" in loaded or name == path.name or not copy.is_file():
            continue
        own, theirs = copy.read_bytes(), (shipped / name).read_bytes()
        is_edited = own.split() != theirs.split()
        has_their_macros = any(macro in own for macro in re.findall(rb"macro \w+\(", theirs))
        if is_edited and has_their_macros:
            cautions.append(
                f"{name} beside {path.name} has no effect: shipped templates import the shipped one. "
                "Import it in your template, and call its macros in your own blocks."
            )
    return cautions


def unused(source: str, name: str, shipped: str, code: str) -> list[str]:
    """A caution for each statement or prior of the user's own that the BUGS ``code`` lacks.

    ``shipped`` is the text of the shipped templates. Users who write their own branches expect idle lines.
    """
    theirs, made = "".join(shipped.split()), bare(code)
    text = without_comments(_JINJA_COMMENT.sub(line_breaks, source))
    branches = re.findall(r"\{%-?\s*if\b.*?%\}", text)
    if any(bare(branch) not in theirs for branch in branches):
        return []
    cautions = []
    for number, line in enumerate(text.split("\n"), start=1):
        if bare(line) in theirs:
            continue
        for part in _statements(line):
            if not _is_in(part, made) and not _beside_shipped(part, line, theirs):
                cautions.append(
                    f"{name}, line {number}: {part.strip()} is not in this model, so the edit has no effect. "
                    "The formulas or the data use another line, or priors= replaces it. See model.code."
                )
    return cautions


def _is_in(part: str, made: str) -> bool:
    """Whatever Jinja fills in is taken to be one node."""
    pieces = re.split(r"\{\{.*?\}\}", bare(part))
    return bool(re.search(r"[\w\[\]]+".join(map(re.escape, pieces)), made))


def _statements(line: str) -> list[str]:
    """The line if it is plain BUGS; otherwise the distributions that it hands to a macro, or its link."""
    if link := _LINK.match(line):
        return [link[1]]
    if re.search(r"""\{\{|\}\}|\{%|%\}|["']""", line):
        return _QUOTED_DISTRIBUTION.findall(line)
    return [line] if outline(line).relations else []


def _beside_shipped(part: str, line: str, theirs: str) -> bool:
    """A shipped default on an edited line is idle in the shipped template too."""
    given = re.findall(rf"""(\w+=)?["']{re.escape(part)}""", line)
    return bool(given) and all(f'{keyword}"{bare(part)}"' in theirs for keyword in given)
