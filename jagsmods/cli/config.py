"""analysis.toml and study.toml."""

import inspect
import re
import tomllib
from dataclasses import fields
from pathlib import Path
from typing import Any

import jagsmods
from jagsmods.data.files import FILE_TYPES, TableFile, read_text
from jagsmods.data.histories.reading import read_histories
from jagsmods.errors import DataError
from jagsmods.models.base import Model

_EDITING = ("template", "priors", "monitor", "data")  # what a model takes as **editing


def models() -> dict[str, type[Model]]:
    """The public models, by their names in lower case with hyphens."""
    public = [getattr(jagsmods, name) for name in jagsmods.__all__ if name[0].isupper()]  # type: ignore[attr-defined]
    found = {}
    for kind in public:
        if issubclass(kind, Model):
            hyphenated = re.sub(r"(?<=[a-z])(?=[A-Z])", "-", kind.__name__)
            found[hyphenated.lower()] = kind
    return found


def model_named(name: object) -> type[Model]:
    known = models()
    letters = re.sub(r"[-_]", "", str(name)).lower()
    for key, model in known.items():
        if key.replace("-", "") == letters:
            return model
    raise DataError(f"There is no model {name!r}. Choose from: {', '.join(known)}.")


def read(path: Path, keys: set[str]) -> dict[str, Any]:
    """The file's settings, with ``model`` as a class and files found from the file's own folder."""
    try:
        settings = tomllib.loads(read_text(TableFile(path)))
    except tomllib.TOMLDecodeError as error:
        raise DataError(f"{path.name}: {error}. Correct it; text needs quotation marks.") from None
    if unknown := sorted(settings.keys() - keys):
        raise DataError(
            f"{path.name} has the setting {unknown[0]}, which is not one of: {', '.join(sorted(keys))}."
        )
    model = model_named(settings.pop("model", None))
    try:
        return _with_files(settings, path.parent, "") | {"model": model}
    except DataError as error:
        raise DataError(in_toml(str(error))) from None


def _with_files(value: Any, folder: Path, key: str) -> Any:
    if key in ("coords", "dims", "columns"):  # labels, whatever they look like
        return value
    if isinstance(value, list):
        return [_with_files(entry, folder, key) for entry in value]
    if isinstance(value, str):
        is_file = key != "title" and "\n" not in value and _names_a_file(value, folder, key)
        return folder / Path(value).expanduser() if is_file else value
    if not isinstance(value, dict):
        return value
    if "path" not in value:
        return {name: _with_files(entry, folder, name) for name, entry in value.items()}
    own = {field.name: value[field.name] for field in fields(TableFile) if field.name in value}
    file = TableFile(**own | {"path": folder / value["path"]})
    rest = {name: entry for name, entry in value.items() if name not in own}
    return call(read_histories, rest, key, file) if rest else file


def files_in(value: Any) -> list[Path]:
    """The files that settings name, at any depth."""
    if isinstance(value, dict):
        value = list(value.values())
    if isinstance(value, list):
        return [path for entry in value for path in files_in(entry)]
    if isinstance(value, TableFile):
        return [Path(value.path)]
    return [value] if isinstance(value, Path) else []


def _names_a_file(text: str, folder: Path, key: str) -> bool:
    """One that exists only in the working folder counts too, so that it is missed and not read by mistake."""
    suffix, expected = Path(text).suffix.lower(), key in ("template", "model", "data", "inits")
    exists = len(text) < 250 and ((folder / text).is_file() or (bool(suffix) and Path(text).is_file()))
    signs = [expected, bool(suffix), exists]
    return suffix in FILE_TYPES or signs.count(True) >= 2


def call(action: Any, options: dict[str, Any], where: str, *first: Any) -> Any:
    """Call with settings from a file, telling a misspelt or missing one as a message."""
    signature = inspect.signature(action)
    known = [name for name in signature.parameters if name != "editing"]
    if "editing" in signature.parameters:
        known += _EDITING
    if unknown := [name for name in options if name not in known]:
        hint = " It belongs under [arguments]." if unknown[0] in _EDITING else ""
        raise DataError(
            f"{where} has {unknown[0]}, which is not one of: {', '.join(known[len(first) :])}.{hint}"
        )
    try:
        signature.bind(*first, **options)
    except TypeError as error:
        raise DataError(f"{where}: {error}. Add it.") from None
    return action(*first, **options)


def in_toml(message: str) -> str:
    """Advice on reading a table, as a settings file spells it."""
    message = re.sub(r"TableFile\(path, (\w+)=([^)]*)\)", r'{ path = "...", \1 = \2 }', message)
    message = re.sub(r"read_histories\(path, (columns=\{.*?\})\)", r'{ path = "...", \1 }', message)
    message = re.sub(r"columns=\{.*?\}", _inline_table, message)
    flag = r"((?:dayfirst|header|check_ldld) ?= ?)(True|False)"
    return re.sub(flag, lambda found: found[1] + found[2].lower(), message)


def _inline_table(found: re.Match[str]) -> str:
    return re.sub(r"""["'](\w+)["']: """, r"\1 = ", found[0]).replace("columns=", "columns = ")
