"""The call and the versions that give a result again."""

from collections.abc import Iterator
from typing import Any

from jagsmods.report.page import Block, Listing, Text
from jagsmods.results.storage import package_versions


def rerun(result: Any, model: Any) -> Iterator[Block]:
    if model is not None:
        yield Listing("Python", _call(result, model), open=True)
        remark = "The tables are not in this page."
        if hasattr(result, "save"):
            remark += " A saved result holds them: `jagsmods.load(path).model`."
        yield Text(remark)
    versions = getattr(result, "versions", None) or package_versions()
    yield Text("Made with " + ", ".join(f"{name} {version}" for name, version in versions.items()) + ".")


def _call(result: Any, model: Any) -> str:
    kind = type(model).__name__
    shown = {name: _shown(value, name) for name, value in model._arguments.items() if value is not None}
    shown["model" if kind == "BugsModel" else "template"] = repr(model._rendered.template)
    lines = [f"    {name}={text}," for name, text in shown.items() if text not in ("{}", "[]", "()")]
    action = result._call
    if not action:
        settings = ", ".join(f"{name}={value!r}" for name, value in result.settings.items())
        action = f"fit({settings})"
    return "\n".join([f"jagsmods.{kind}(", *lines, f").{action}"])


def _shown(value: Any, name: str) -> str:
    """A table stands under its argument's name."""
    text = repr(value)
    return name if "\n" in text or "array(" in text or len(text) > 200 else text
