"""POPAN with survival shared by telemetered animals (after Dudgeon et al. 2015)."""

from dataclasses import replace
from typing import Any, Literal, Unpack

import numpy as np

from jagsmods.data.checks import whole_number
from jagsmods.data.histories.reading import HistorySource, as_histories
from jagsmods.data.reading import TableSource
from jagsmods.errors import DataError, ModelError, warn
from jagsmods.formulas.slot import Spec
from jagsmods.models.base import Editing
from jagsmods.models.capture import simulator, two_step
from jagsmods.models.capture.base import CaptureModel
from jagsmods.models.capture.cjs import CJS
from jagsmods.models.capture.linking import link
from jagsmods.models.capture.popan import POPAN
from jagsmods.models.capture.shedding import Shedding, SheddingSource
from jagsmods.models.capture.superpopulation import SuperPopulation
from jagsmods.results.quantities import Quantities


class JointPOPAN(SuperPopulation):
    """POPAN on captures, with telemetry histories that share ``phi`` and have their own ``p_telemetry``.

    Only the captures inform ``N``. An animal with the same ``id`` in both sets survives once.

    Args:
        captures: Histories from gear that also catches unmarked animals.
        telemetry: Histories of telemetered animals, on all or some of the same occasions.
        p_telemetry: The formula of detection by telemetry, or a number that fixes it.

    The other arguments are POPAN's. ``shedding`` is of the captures' tags: no transmitter is lost.
    """

    _folder = "joint_popan"

    simulate = staticmethod(simulator.simulate_joint)

    def __init__(
        self,
        captures: HistorySource,
        telemetry: HistorySource,
        phi: Spec = "~ 1",
        p: Spec = "~ 1",
        pent: Spec = "~ 1",
        N: Spec | None = None,
        *,
        p_telemetry: Spec = "~ 1",
        occasion_covariates: TableSource | None = None,
        constrain_ends: bool = False,
        shedding: SheddingSource = 0.0,
        **editing: Unpack[Editing],
    ) -> None:
        self._sets = {"captures": as_histories(captures), "telemetry": as_histories(telemetry)}
        self._shedding = Shedding.read(shedding)
        animals, codes = link(**self._sets)
        specs = {"phi": phi, "p": p, "p_telemetry": p_telemetry, "pent": pent}
        arguments = self._lay_out_entry(
            animals, codes, specs, N, occasion_covariates, constrain_ends, None, editing
        )
        del arguments["augment"]
        super().__init__(self._sets | arguments, editing)

    def two_step(
        self,
        *,
        phi_from: Literal["both", "telemetry"] = "both",
        p: Spec = "~ 1",
        draws: int = 1000,
        seed: int | None = None,
    ) -> two_step.TwoStep:
        """The paper's method: estimate a constant phi, then refit POPAN with phi fixed at each of many draws.

        phi comes from a CJS model of ``"both"`` sets, in which the captures have the formula ``p``,
        or of the ``"telemetry"`` alone. The result has the paper's CV beside the total one.
        """
        if self._rendered.edited:
            raise ModelError(
                f"two_step() cannot follow the edits in {self._rendered.template}: each of its steps is a model "
                "of its own. Use optimize() or fit(), or leave out template=."
            )
        if self._shedding:
            raise DataError(
                "two_step() is the paper's method, which has no shedding. Use optimize() or fit()."
            )
        given = self._arguments
        if self._phi.terms != ("",) or phi_from not in ("both", "telemetry"):
            raise DataError(
                "two_step() needs phi='~ 1', and phi_from='both' or 'telemetry'. Otherwise use optimize()."
            )
        if any(label.partition("[")[0] == "N" for label in self._confounded):
            raise DataError(
                "The data cannot estimate N with these formulas. Simplify them, or give constrain_ends=True."
            )
        cautions = self._unused_priors("two_step()") + self._cautions(self._caught, sampled=False)
        warn(*cautions)
        names = ("p", "pent", "N", "occasion_covariates", "constrain_ends")
        second = POPAN(self._sets["captures"], **{name: given[name] for name in names})
        result = two_step.run(
            self._survival_model(phi_from, p),
            second,
            whole_number("draws", draws, 10),
            np.random.default_rng(seed),
        )
        notes = [*cautions, *result.notes, *self._unlinked()]
        call = f"two_step(phi_from={phi_from!r}, p={p!r}, draws={draws}, seed={seed})"
        return replace(result, cautions=cautions, notes=notes, model=self, _call=call)

    @classmethod
    def _example(cls) -> dict[str, Any]:
        study = cls.simulate(N=1000, phi=0.9, p=0.1, p_telemetry=0.6, transmitters=5, seed=1)
        return study.data | {"phi": "~ 1", "p": "~ 1", "pent": 0}

    def _survival_model(self, source: str, p: Spec) -> CaptureModel:
        detection, covariates = self._arguments["p_telemetry"], self._arguments["occasion_covariates"]
        if source == "both":
            specs = {"phi": "~ 1", "p": p, "p_telemetry": detection}
            return two_step.BothGears(self._histories, self._tallies.codes, specs, covariates)
        codes = self._tallies.codes[1]
        histories = replace(self._histories, codes=np.array(["0", "1", "."])[codes])
        return CJS(histories._rows((codes == 1).any(axis=1)), p=detection, occasion_covariates=covariates)

    @property
    def _in_both_sets(self) -> np.ndarray:
        """Whether each row's animals were seen by both gears."""
        return np.asarray((self._tallies.codes == 1).any(axis=2).all(axis=0))

    def _describe(self) -> list[str]:
        both = self._tallies.freq @ self._in_both_sets
        return [
            *self._sets["captures"]._describe(),
            f"{len(self._sets['telemetry'])} telemetered animals, {both} of them also in the captures",
            *self._describe_shedding(),
        ]

    def _context(self) -> dict[str, Any]:
        observed = self._m_array.observations
        return super()._context() | {"both_tags": "seen_by" in observed, "late_tags": "late" in observed}

    def _data_id(self) -> str:
        return f"{super()._data_id()} {self._sets['telemetry']._fingerprint()}"

    def _cautions(self, total: np.ndarray, sampled: bool) -> list[str]:
        cautions, seen = super()._cautions(total, sampled), self._tallies.codes == 1
        caught, tagged = seen.argmax(axis=2)
        caught_when_tagged = seen[0, np.arange(len(tagged)), tagged]
        early = np.sum(self._in_both_sets & (tagged < caught))
        late = np.sum(self._in_both_sets & (tagged > caught) & ~caught_when_tagged)
        if early:
            cautions.append(
                f"{early} animals had a transmitter before their first capture. If that is many, phi is "
                "biased high: give them other ids in the telemetry."
            )
        if late:
            cautions.append(
                f"{late} animals' telemetry begins on an occasion when they were not caught, which biases phi "
                "high. Begin each telemetry history with a 1 at the release of its transmitter."
            )
        return cautions

    def _report(
        self, nodes: dict[str, np.ndarray], quantities: Quantities, rng: np.random.Generator | None
    ) -> None:
        super()._report(nodes, quantities, rng)
        quantities.notes += self._unlinked()

    def _unlinked(self) -> list[str]:
        if self._in_both_sets.any():
            return []
        return [
            "No id is in both sets, so all animals are taken as different. One in both would count twice."
        ]
