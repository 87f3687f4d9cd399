"""The chains that JAGS runs in one worker process."""

import importlib.util
import os
import sys
import tempfile
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

BASE_MODULES = ("basemod", "bugs", "dic")
# Setting a monitor costs as much as reading hundreds of its draws, but it can only be read from its beginning.
_MOST_DRAWS_READ_AGAIN = 200


def _skip_pyjags_front_page() -> None:
    """Register pyjags without running its ``__init__``, which spends seconds importing ArviZ."""
    spec = importlib.util.find_spec("pyjags")
    if spec is None:
        raise ModuleNotFoundError("pyjags is not installed. Install it with: pip install 'pyjags>=2.4'")
    sys.modules.setdefault("pyjags", importlib.util.module_from_spec(spec))


def _load_modules(names: tuple[str, ...]) -> None:
    """pyjags is shown its own modules. On macOS it looks for them as .dylib, though its wheel has .so."""
    from pyjags import modules

    own = Path(modules.__file__).with_name("jags_modules")
    chosen = os.environ.get("JAGS_MODULE_PATH")
    if own.is_dir() and not (chosen and Path(chosen).is_dir()):
        modules.set_modules_dir(str(own))
    for name in names:
        modules.load_module(name)


@dataclass
class _Monitors:
    """Those that are set in a console, and the number of draws that they hold."""

    names: tuple[str, ...]
    thin: int
    draws: int = 0


class Consoles:
    """The chains that live in this process, each in a JAGS console of its own."""

    def __init__(self) -> None:
        self._consoles: dict[int, Any] = {}
        self._monitors: dict[int, _Monitors] = {}

    def compile(self, chain: int, code: str, data: dict[str, Any], modules: tuple[str, ...]) -> None:
        _skip_pyjags_front_page()
        from pyjags.console import Console

        _load_modules((*BASE_MODULES, *modules))
        console = self._consoles[chain] = Console()
        self._monitors.pop(chain, None)
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "model.bug")
            path.write_text(code + "\n", encoding="utf-8")  # JAGS refuses a last comment that has no end
            console.checkModel(str(path))
        console.compile(_for_jags(data, console), 1, True)

    def initialise(self, chain: int, inits: dict[str, Any], seed: int) -> list[str]:
        """Start a chain, and return the nodes that JAGS has given a sampler."""
        console = self._consoles[chain]
        console.setRNGname("base::Mersenne-Twister", 1)
        console.setParameters({**_for_jags(inits, console), ".RNG.seed": np.array([seed])}, 1)
        console.initialize()
        return [node for _sampler, *nodes in console.dumpSamplers() for node in nodes]

    def update(self, chain: int, iterations: int) -> None:
        self._clear_monitors(chain)
        self._consoles[chain].update(iterations)

    def end_adaptation(self, chain: int) -> bool:
        """Whether every sampler had finished tuning itself."""
        console = self._consoles[chain]
        finished = not console.isAdapting() or console.checkAdaptation()
        console.adaptOff()
        return finished

    def draw(self, chain: int, draws: int, thin: int, names: tuple[str, ...]) -> dict[str, np.ndarray]:
        """The next draws of each node, with shape (draw, ...) and NaN in undefined cells."""
        console = self._consoles[chain]
        monitors = self._monitors.get(chain)
        if not monitors or (monitors.names, monitors.thin) != (names, thin):
            self._clear_monitors(chain)
            for name in names:
                console.setMonitor(name, thin, "trace")
            monitors = self._monitors[chain] = _Monitors(names, thin)
        console.update(draws * thin)
        traces = console.dumpMonitors("trace", False)
        new = {name: np.moveaxis(trace[..., monitors.draws :, 0], -1, 0) for name, trace in traces.items()}
        monitors.draws += draws
        if monitors.draws > _MOST_DRAWS_READ_AGAIN:
            self._clear_monitors(chain)
        return _from_jags(new, console)

    def shapes(self, chain: int) -> dict[str, tuple[int, ...]]:
        from pyjags.console import DUMP_ALL

        values = self._consoles[chain].dumpState(DUMP_ALL, 1)
        return {name: np.shape(array) for name, array in values.items()}

    def state(self, chain: int) -> dict[str, np.ndarray]:
        from pyjags.console import DUMP_PARAMETERS

        console = self._consoles[chain]
        values = console.dumpState(DUMP_PARAMETERS, 1)
        nodes = {name: array for name, array in values.items() if not name.startswith(".")}
        return _from_jags(nodes, console)

    def clear(self) -> None:
        self._consoles.clear()
        self._monitors.clear()

    def _clear_monitors(self, chain: int) -> None:
        if monitors := self._monitors.pop(chain, None):
            for name in monitors.names:
                self._consoles[chain].clearMonitor(name, "trace")


def _from_jags(arrays: dict[str, np.ndarray], console: Any) -> dict[str, np.ndarray]:
    """With NaN in place of JAGS's NA."""
    return {name: np.where(array == console.na(), np.nan, array) for name, array in arrays.items()}


def _for_jags(values: dict[str, Any], console: Any) -> dict[str, np.ndarray]:
    """The non-empty arrays that the model names, with JAGS's NA in place of NaN."""
    named = set(console.variableNames())
    arrays = {name: np.array(value, float, ndmin=1) for name, value in values.items() if name in named}
    return {name: np.where(np.isnan(a), console.na(), a) for name, a in arrays.items() if a.size}
