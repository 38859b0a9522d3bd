"""The `[stress]` table: one `[stress.NAME]` for each stress."""

from typing import TYPE_CHECKING, Any

import pandas as pd
from pydantic import ConfigDict, Field, StrictInt, model_validator

from creditfolio.runs.fields import Addition, Number, Section
from riskmodels.credit.book import CreditModel
from riskmodels.errors import InputError, unknown
from riskmodels.forecast import Forecast
from riskmodels.stress import EPISODES, Stress, StressPricer, with_losses

if TYPE_CHECKING:
    from creditfolio.runs.run import Run


class OneStress(Section):
    """The arguments of `Stress`. `like` names a built-in stress whose spreads are the start."""

    like: str | None = None
    spreads: Number | dict[str, Number] | None = None
    rates: Number | None = None
    downgrades: StrictInt | dict[str, StrictInt] | None = None
    issuer_downgrades: dict[str, StrictInt] | None = None
    defaults: list[str] | None = None
    recovery: Number | None = None

    def stress(self, name: str) -> Stress:
        """The stress that the table describes."""
        given = self.given("like")
        if name in EPISODES and (given or self.like not in (None, name)):
            raise InputError(
                f'{name} is built in. To change it, use another name with like = "{name}".'
            )
        if like := self.like or (name if name in EPISODES else None):
            start: Any = Stress.historical(like).spreads
            own = given.get("spreads", {})
            given["spreads"] = start | own if isinstance(own, dict) else own
        if not given.keys() - {"recovery"}:
            raise InputError(f"The stress {name} changes nothing.")
        return Stress(name, **given)


class StressSettings(Addition):
    """Stresses by name. A built-in one needs no table, and an empty one applies it."""

    model_config = ConfigDict(extra="allow")
    __pydantic_extra__: dict[str, OneStress] = Field(init=False)

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, given: Any) -> Any:
        for key, table in given.items() if isinstance(given, dict) else ():
            if not isinstance(table, dict | OneStress):
                raise InputError(f"Put {key} in a table that names its stress: [stress.NAME].")
        return given

    @model_validator(mode="after")
    def _makes_stresses(self) -> "StressSettings":
        self.declared()
        return self

    def declared(self) -> dict[str, Stress]:
        """The stresses that have a table."""
        return {name: table.stress(name) for name, table in self.__pydantic_extra__.items()}

    def losses(self, run: "Run", names: list[str]) -> dict[str, pd.DataFrame]:
        """`Stress.losses` of the run's universe for each of these declared or built-in names."""
        known = {name: Stress.historical(name) for name in EPISODES} | self.declared()
        for name in names:
            if name not in known:
                raise unknown("stress", name, known)
        model = None if run.settings.universe is None else run.settings.model.model(run)
        if not isinstance(model, CreditModel):
            raise InputError(
                f"The stress {names[0]} reprices bonds, so it needs a [universe] and the "
                "migration, structural or hazard model."
            )
        pricer = StressPricer(model.book(run.universe))
        return {name: pricer.losses(known[name]) for name in names}

    def names(self, run: "Run") -> list[str]:
        """The declared stresses, and the built-in ones that limits name."""
        limited = [limit.stress for limit in run.settings.limits or [] if limit.stress]
        return list(dict.fromkeys([*self.__pydantic_extra__, *filter(EPISODES.get, limited)]))

    def applied(self, run: "Run", forecast: Forecast) -> Forecast:
        names = self.names(run)
        for limit in run.settings.limits or []:
            # A bond file may bring the losses of a stress of its own.
            known = limit.stress in names or f"loss_in_{limit.stress}" in forecast.attributes
            if limit.stress and not known:
                raise unknown("stress", limit.stress, [*self.__pydantic_extra__, *EPISODES])
        for name, losses in self.losses(run, names).items() if names else ():
            forecast = with_losses(forecast, name, losses)
        return forecast
