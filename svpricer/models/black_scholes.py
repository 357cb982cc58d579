"""Constant volatility."""

from dataclasses import dataclass

from svpricer.models.base import TransformModel
from svpricer.models.common import volatility
from svpricer.models.terms.diffusion import Diffusion
from svpricer.models.terms.term import Term


@dataclass(frozen=True)
class ConstantVol(TransformModel):
    """The diffusion alone, to which other models add jumps."""

    sigma: float = volatility("Volatility", typical=(0.05, 1.0))

    def terms(self) -> tuple[Term, ...]:
        return (Diffusion(self.sigma * self.sigma),)


@dataclass(frozen=True)
class BlackScholes(ConstantVol):
    """dF / F = sigma dW."""

    name = "bs"
    title = "Black-Scholes"
    formulas = ("analytic",)
