"""The folder that jagsmods init writes."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from jagsmods.bugs import render
from jagsmods.cli.config import model_named, models
from jagsmods.data.histories.container import Histories
from jagsmods.data.rdump import dump
from jagsmods.data.writing import write_files
from jagsmods.errors import DataError
from jagsmods.models.bugs_model import BugsModel
from jagsmods.models.survey.base import SurveyModel

_HINTS = [
    '# priors = { name = "dbeta(2, 8)" }  # a run prints the priors in use, and their names',
    '# monitor = ["node"]  # further nodes to keep',
]
_HISTORIES = '# With a row per capture: histories = { path = "captures.csv", pool = 2, dayfirst = true }'
_DERIVED = """
{% block derived %}
  {# Write your own quantities here, in BUGS. They join the summary. #}
{% endblock %}
"""


def _editable(path: Path) -> str:
    """A whole template without its block tags; or one that extends another, below the lists that it refers to."""
    text = path.read_text(encoding="utf-8")
    if "{% extends" not in text:
        return _without_blocks(text)
    for shared in dict.fromkeys(re.findall(r"(?:in|of) ((?:captures|trials)\.j2)", text)):
        listing = (path.parents[1] / shared).read_text(encoding="utf-8").partition("#}")[0]
        text = listing.replace("{#", f"{{# From {shared}:", 1) + "#}\n" + text
    return text if "{% block derived" in text else text + _DERIVED


def _without_blocks(text: str) -> str:
    """Blocks serve only templates that extend this one. What an inner one held moves back out by its indent."""
    lines, indents = [], []
    for line in text.splitlines(keepends=True):
        if re.fullmatch(r" *\{% block \w+ %\}\n", line):
            indents.append(line.startswith(" "))
        elif line.strip() == "{% endblock %}":
            indents.pop()
        else:
            lines.append(line.removeprefix("  " * sum(indents)))
    return re.sub(r"\{% (?:block \w+|endblock) %\}", "", "".join(lines))


def write_example(name: str, folder: Path, shipped_name: str | None = None) -> list[str]:
    model = model_named(name)
    own = model is BugsModel
    template = "model.bug" if own else "model.bug.j2"
    choices = render.shipped_names(model._folder)
    shipped_name = shipped_name or ("default" if own else "plain")
    if shipped_name not in choices:
        raise DataError(f"{name} has no template {shipped_name!r}. Choose from: {', '.join(choices)}.")
    shipped = render.locate(model._folder, shipped_name)
    files = {template: shipped.read_text(encoding="utf-8") if own else _editable(shipped)}
    arguments = {}
    example = model._example()
    for key, value in example.items():
        table = value.to_frame().drop(columns="freq") if isinstance(value, Histories) else value
        if isinstance(table, pd.DataFrame):
            files[f"{key}.csv"] = table.to_csv(index=False, lineterminator="\n")
            arguments[key] = f"{key}.csv"
        elif key == "data":
            files["data.R"] = dump(value)
            arguments[key] = "data.R"
        else:
            arguments[key] = value
    arguments["model" if own else "template"] = template
    hints = [] if own else list(_HINTS)
    if isinstance(example.get("histories"), Histories):
        hints.append(_HISTORIES)
    usual_name = next(key for key, known in models().items() if known is model)
    files["analysis.toml"] = "\n".join(
        [
            "# Run with: jagsmods fit analysis.toml --out results",
            "# The data are simulated. Paths start from this file's folder.",
            f"model = {_toml(usual_name)}",
            f'method = "fit"  # or {_other_methods(model)}',
            "",
            f"[arguments]  # those of jagsmods.{model.__name__}",
            *(f"{key} = {_toml(value)}" for key, value in arguments.items()),
            *hints,
            "",
            "[fit]  # the arguments of fit(), such as chains and draws",
            "seed = 1",
            "",
        ]
    )
    if taken := [file for file in files if (folder / file).exists()]:
        raise DataError(f"{folder / taken[0]} is there already, and would be lost. Choose another folder.")
    write_files({folder / file: text for file, text in files.items()})
    return list(files)


def _other_methods(model: type) -> str:
    methods = [] if issubclass(model, SurveyModel) else ['"optimize"']  # a survey has random effects
    for name in ("estimate", "two_step"):
        if hasattr(model, name):
            methods.append(f'"{name}" with an unedited template')
    return ", or ".join(methods)


def _toml(value: Any) -> str:
    if isinstance(value, dict):
        pairs = [f"{json.dumps(str(key))} = {_toml(entry)}" for key, entry in value.items()]
        return "{ " + ", ".join(pairs) + " }"
    return json.dumps(value)
