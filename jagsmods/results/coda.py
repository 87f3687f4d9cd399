"""CODA files, as JAGS writes them and R's coda package reads them."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from jagsmods.data.files import TableFile, read_text
from jagsmods.data.values import text_of
from jagsmods.data.writing import write_files
from jagsmods.errors import DataError
from jagsmods.results.quantities import Cell, Quantities, cells


def write(posterior: xr.Dataset, folder: Path) -> None:
    found, draws = list(cells(posterior.data_vars)), posterior.sizes["draw"]
    index = "".join(f"{_label(cell)} {i * draws + 1} {(i + 1) * draws}\n" for i, cell in enumerate(found))
    files = {folder / "CODAindex.txt": index}
    for chain in range(posterior.sizes["chain"]):
        rows = {
            "draw": np.tile(np.arange(1, draws + 1), len(found)),
            "value": np.concatenate([cell.values[chain] for cell in found]),
        }
        text = pd.DataFrame(rows).to_csv(sep=" ", header=False, index=False, na_rep="NA")
        files[folder / f"CODAchain{chain + 1}.txt"] = text
    write_files(files)
    for stale in set(folder.glob("CODAchain*.txt")) - files.keys():
        stale.unlink()


def _label(cell: Cell) -> str:
    """It cannot hold spaces, commas or quotation marks: ``N[22, fish trap]`` becomes ``N[22,fish_trap]``."""
    inside = ",".join(re.sub(r"[\s\"'#,]", "_", text_of(at)) for at in cell.at.values())
    return f"{cell.variable}[{inside}]" if inside else cell.variable


def read(path: str | os.PathLike[str]) -> Quantities:
    given = Path(path).expanduser()
    index = given / "CODAindex.txt" if given.is_dir() else given
    text = read_text(TableFile(index))
    lines = [(number, line.split()) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]
    stem = re.escape(re.sub(r"(?i)index\.txt$", "", index.name))
    numbered = {}
    for file in index.parent.iterdir():
        if match := re.fullmatch(rf"{stem}(?:chain)?(\d+)\.txt", file.name):
            numbered[int(match[1])] = file
    if not numbered or not lines:
        raise DataError(
            f"{index} is empty, or has no chain files beside it. Keep CODAindex.txt with CODAchain1.txt and "
            "the rest."
        )
    chains = [_chain(numbered[number]) for number in sorted(numbered)]
    variables: dict[str, dict[tuple[int | str, ...], np.ndarray]] = {}
    lengths = set()
    for number, words in lines:
        if (
            len(words) != 3
            or not "".join(words[1:]).isdecimal()
            or not 1 <= int(words[1]) <= int(words[2]) <= min(map(len, chains))
        ):
            raise DataError(
                f"{index.name}, row {number}: it is not a name with a first and last line that every chain "
                "has. Write the files again."
            )
        first, last = int(words[1]), int(words[2])
        lengths.add(last - first)
        name, _, inside = words[0].partition("[")
        at = tuple(
            int(part) if part.isdecimal() else part for part in inside.removesuffix("]").split(",") if part
        )
        variables.setdefault(name, {})[at] = np.array([chain[first - 1 : last] for chain in chains])
    if len(lengths) > 1:
        raise DataError(f"{index.name}: its nodes have different numbers of draws. Monitor them all alike.")
    quantities = Quantities()
    for name, found in variables.items():
        labels = pd.DataFrame(list(found)).add_prefix(f"{name}_dim_")
        quantities.add_rows(name, np.stack(list(found.values()), axis=-1), labels)
    return quantities


def _chain(path: Path) -> np.ndarray:
    try:
        return pd.read_csv(path, sep=r"\s+", header=None, dtype=float)[1].to_numpy()
    except (ValueError, KeyError):
        raise DataError(
            f"{path.name} is not rows of an iteration and a value. Write the files again."
        ) from None
