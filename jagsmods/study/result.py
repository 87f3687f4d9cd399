"""The tables and plots of a study."""

import json
import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from jagsmods.errors import DataError
from jagsmods.results.delta import Z
from jagsmods.study.metrics import METRICS, measure
from jagsmods.study.store import Store

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class StudyResult:
    """Made by ``Study.run()``, and by ``jagsmods.load(folder)``, which also opens a study that is part done."""

    def __init__(self, store: Store) -> None:
        header = store.header()
        if header is None:
            raise DataError(f"{store.folder} holds no study. Give the folder that Study.run() wrote.")
        self.settings, self.versions = header
        self._store = store

    def summary(self, *names: str) -> pd.DataFrame:
        """A row per scenario and quantity, from the replicates that converged.

        ``failed`` is the share of the scenario's replicates that did not. Each measure's Monte Carlo
        standard error is beside it. ``names`` keeps some variables or labels alone. A grid setting with
        the name of a measure, such as ``n``, is shown as ``design_n``.
        """
        rows = []
        for scenario, labels in self._scenarios():
            status, table = self._store.replicates(scenario).status, self._store.estimates(scenario, names)
            failed = float(np.mean(status != "ok")) if len(status) else np.nan
            shared = {
                "replicates": len(status),
                "failed": failed,
                "failed_mcse": np.sqrt(failed * (1 - failed) / max(len(status), 1)),
            }
            groups = list(table[table.status == "ok"].groupby("quantity", sort=False))
            if not groups:  # the scenario still gets a row, to show its failures
                groups = [("", table[:0])]
            for name, part in groups:
                found = {"quantity": name} | shared | measure(part)
                design = {f"design_{key}" if key in found else key: value for key, value in labels.items()}
                rows.append(design | found)
        return pd.DataFrame(rows)

    def estimates(self, *names: str) -> pd.DataFrame:
        """A row per replicate and quantity, with its ``status``."""
        return pd.concat(
            [self._store.estimates(scenario, names) for scenario, _ in self._scenarios()], ignore_index=True
        )

    def replicates(self) -> pd.DataFrame:
        """A row per replicate: its ``status`` (ok, unconverged or error), why, and the values drawn from ranges."""
        table = pd.concat(
            [self._store.replicates(scenario) for scenario, _ in self._scenarios()], ignore_index=True
        )
        return table.join(pd.DataFrame([json.loads(text) for text in table.pop("drawn")]))

    def plot(self, metric: str = "relative_error", *names: str) -> "Figure":
        """One measure with its 95% Monte Carlo interval, for up to six quantities. The grid's last setting is
        on the x axis.
        """
        from jagsmods import style
        from jagsmods.report.estimates import draw_estimates

        if metric not in METRICS:
            raise DataError(f"There is no measure {metric!r}. Choose from: {', '.join(METRICS)}.")
        table = self.summary(*names).dropna(subset=metric)
        if table.empty:
            raise DataError(f"No replicate gives {metric} for these quantities. See replicates().")
        dims = list(table.columns[1 : table.columns.get_loc("quantity")]) or ["scenario"]
        panels = list(table.groupby("quantity", sort=False))[:6]
        columns = min(len(panels), 2)
        figure, axes = style.figure(math.ceil(len(panels) / columns), columns, width=4 + 3 * columns)
        is_spread = metric in ("rmse", "width", "cv")
        ideal = 0.95 if metric == "coverage" else 0
        for ax, (name, rows) in zip(axes, panels, strict=False):
            value, margin = rows[metric], Z * rows[f"{metric}_mcse"]
            draw_estimates(
                ax,
                rows[dims].assign(estimate=value, lower=value - margin, upper=value + margin),
                from_zero=is_spread,
            )
            if not is_spread:
                ax.axhline(ideal, color="#666666", linewidth=0.8)
            ax.set(title=style.plain(name), ylabel=METRICS[metric])
        for ax in axes[len(panels) :]:
            ax.set_visible(False)
        return figure

    def __repr__(self) -> str:
        status = self.replicates().status
        planned = self.settings["replicates"] * len(self.settings["scenarios"])
        heading = (
            f"Study of {self.settings['model']}: {len(status):,} of {planned:,} replicates, "
            f"{sum(status != 'ok'):,} failed"
        )
        columns = [
            "scenario",
            "quantity",
            "n",
            "failed",
            "truth",
            "bias",
            "relative_error",
            "rmse",
            "coverage",
            "cv",
        ]
        table = self.summary()[columns].to_string(index=False, max_rows=40, float_format="{:.3g}".format)
        return f"{heading}\n{table}"

    def _scenarios(self) -> Iterator[tuple[str, dict[str, Any]]]:
        for scenario, settings in self.settings["scenarios"].items():
            yield scenario, {"scenario": scenario} | settings["labels"]
