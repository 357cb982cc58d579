"""Futures and options on the VIX. A shift in vol moves the implied vol at the money, at the window's end."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from svpricer.contracts.kinds import Kind
from svpricer.engines.european.min_variance import state_moves
from svpricer.engines.pricer import Figures, Moves, Pricer, by_measure
from svpricer.engines.vix import WINDOW
from svpricer.engines.vix.values import vix_values, why_no_vix
from svpricer.engines.vol_shift import Case, Matched, scale_weights, shifted_values
from svpricer.errors import NoValueError
from svpricer.market.carry import Carry
from svpricer.market.options import Options
from svpricer.models.base import Model
from svpricer.numerics.arrays import Floats
from svpricer.numerics.stencils import taylor_weights

_SCALES, _LAPSES = (
    0.04 * np.array([0.0, -1.0, 1.0, -2.0, 2.0]),
    0.02 * np.arange(4.0),
)  # the second of the expiry
_LEAN, _SCENARIO_TOLERANCE = 1e-3, 2e-5
_CRUDE_SHARE, _LOOSEST = 0.3, 0.05  # of a gap to a cruder difference; and of a Greek, or of its natural size


class VixPricer(Pricer):
    method_name = "vix"
    greek_doubt = "Differences of two orders did not give the same Greeks"
    first_order_share = 0.02

    @classmethod
    def why_not(cls, model: Model) -> str:
        return why_no_vix(model)

    @classmethod
    def check(cls, model: Model, carry: Carry, contract: Any) -> None:
        model.check_expiries(np.array(contract.expiry + WINDOW))

    def _priced(
        self, model: Model, contracts: Sequence[Any], time: float = 0.0, rate: float = 0.0
    ) -> Figures:
        terms = [contract.vix_option() for contract in contracts]
        strike, sign = np.array(
            [(strike, kind.sign) for strike, kind in (each or (0.0, Kind.CALL) for each in terms)]
        ).T
        expiry = np.maximum([contract.expiry - time for contract in contracts], 0.0)
        futures, found = vix_values(model, Options(*self.carry.growth(expiry, rate), strike, expiry, sign))
        return found._replace(value=np.where([each is None for each in terms], futures, found.value))

    def prices(self) -> Figures:
        return self._priced(self.model, self.contracts)

    def _value(self, contract: Any, model: Model, time: float = 0.0, rate: float = 0.0) -> float:
        (value,), _, (is_doubtful,) = self._priced(model, [contract], time, rate)
        return np.nan if is_doubtful else float(value)

    def _measures(
        self, contract: Any, price: tuple[float, float, bool]
    ) -> dict[str, tuple[float, float, bool]]:
        model, expiry, value = self.model, contract.expiry, partial(self._value, contract)

        def slopes(offsets: Floats, values: list[float]) -> Floats:
            """The first two derivatives, and then their gaps to those from three points."""
            fine = taylor_weights(offsets)[1:] @ values
            return np.array([fine, _CRUDE_SHARE * (fine - taylor_weights(offsets[:3])[1:] @ values[:3])])

        found = dict.fromkeys(("delta", "gamma", "vanna", "theta"), (0.0, 0.0))
        found |= dict.fromkeys(("vega", "volga", "min_variance_delta"), (np.nan, np.nan))
        found["rho"] = (
            (0.0, 0.0) if contract.vix_option() is None else (-expiry * price[0], expiry * price[1])
        )
        if expiry:
            lapses = _LAPSES * min(expiry, 10.0 * model.breaks().min(initial=np.inf))
            found["theta"] = tuple(
                slopes(lapses, [value(model.aged(time), time) for time in lapses.tolist()])[:, 0]
            )
        try:
            weights = scale_weights(model, self.carry, Matched(None, expiry + WINDOW))[::2, ::2]
            in_scale = slopes(_SCALES, [value(model.scaled(1.0 + scale)) for scale in _SCALES])
            found |= zip(("vega", "volga"), weights @ in_scale.T, strict=True)
            near, far = (
                sum(w * value(other) for w, other in state_moves(model, n * _LEAN)) / self.carry.spot
                for n in (1, 2)
            )
            found["min_variance_delta"] = (near, near - far)
        except NoValueError:
            pass
        sizes = {"vega": 0.2, "volga": 2.0, "theta": 0.01, "min_variance_delta": 0.1 / self.carry.spot}
        return {"value": price} | {
            name: (greek, abs(error), not abs(error) <= _LOOSEST * max(abs(greek), sizes.get(name, 0.0)))
            for name, (greek, error) in found.items()
        }

    def measures(self) -> dict[str, Figures]:
        prices = zip(*self.prices(), strict=True)
        return by_measure([self._measures(*pair) for pair in zip(self.contracts, prices, strict=True)])

    def values(self, model: Model, moves: Moves, quantities: Floats) -> Floats:
        def of(contract: Any) -> Floats:
            def in_cases(cases: Sequence[Case]) -> list[Floats]:
                return [np.array([self._value(contract, each.model, each.time, each.rate)]) for each in cases]

            # The VIX does not depend on the spot, and one that has settled still has its window ahead.
            later = moves._replace(spot=0.0 * moves.spot, time=np.minimum(moves.time, contract.expiry))
            return shifted_values(
                in_cases,
                model,
                self.carry,
                Matched(None, contract.expiry + WINDOW),
                later,
                _SCENARIO_TOLERANCE,
            )

        return quantities @ np.array([of(contract) for contract in self.contracts])
