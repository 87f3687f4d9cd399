"""What the two survey models share."""

from jagsmods.engine.search import Search
from jagsmods.errors import ModelError
from jagsmods.models.base import Model


class SurveyModel(Model):
    """Beside its template it has ``estimate()``, which uses the paper's formulas."""

    def _search(self) -> Search:
        try:
            return super()._search()
        except ModelError as error:
            if self._rendered.edited:
                raise
            raise ModelError(f"{error} For the paper's formulas, use estimate().") from None

    def _refuse_edits(self, method: str) -> None:
        if self._rendered.edited:
            raise ModelError(
                f"{method} cannot follow the edits in {self._rendered.template}: it does not run the "
                "template. Use fit(), or leave out template=."
            )
