"""Means over batches of quasi-random paths, extrapolated in the time step, with their errors."""

from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from svpricer.engines.volterra.normals import BATCH, CHUNK, increments
from svpricer.engines.volterra.paths import mixed_paths
from svpricer.engines.volterra.payoffs import mean_time_values
from svpricer.engines.volterra.scheme import Scheme, schemes_by_expiry
from svpricer.market.options import Options
from svpricer.models.volterra import VolterraModel
from svpricer.numerics.arrays import Floats, Integers
from svpricer.numerics.threads import threaded_results

_EXPIRIES_AT_ONCE = 16


class Effort(NamedTuple):
    batches: int
    steps: int
    seed: int = 0
    paths: int = BATCH
    """Of each batch."""
    grids: int = 3
    """Two give the price, and a third shows its bias."""
    is_single: bool = False
    """Single precision is faster, but leaves a noise of 1e-7 of the price, which tiny differences show."""


@dataclass
class _Smile:
    schemes: list[Scheme]
    strikes: Floats
    """On a forward of 1."""
    batches: list[Floats] = field(default_factory=list)
    """For each: the prices, and how far the coarser pair of grids is from them."""

    def on_batch(self, grids: list[Floats], is_single: bool, is_martingale: bool) -> Floats:
        found = np.array(
            [
                mean_time_values(
                    mixed_paths(each, shocks, is_single), each.variance.sum(), self.strikes, is_martingale
                )
                for each, shocks in zip(self.schemes, grids, strict=True)
            ]
        )
        extrapolated = 2.0 * found[:-1] - found[1:]
        return np.array([extrapolated[0], extrapolated[0] - extrapolated[-1]])

    def estimate(self, deviations: float) -> tuple[Floats, Floats]:
        if (count := len(self.batches)) == 1:
            return self.batches[0][0], 0.5 * np.abs(self.batches[0][1])
        found, change = np.mean(self.batches, axis=0)
        noise, change_noise = np.std(self.batches, axis=0) / np.sqrt(count - 1)
        return found, deviations * noise + 0.5 * np.maximum(np.abs(change) - change_noise, 0.0)


@dataclass
class Batches:
    """It keeps the batches that it has run, so that asking for more of them costs only the new ones."""

    deviations: float
    """The error is so many standard errors, plus the bias that a third, coarser grid reveals."""
    _smiles: dict[tuple[object, ...], tuple[VolterraModel, _Smile]] = field(default_factory=dict)

    def _smiles_of(
        self, effort: Effort, model: VolterraModel, options: Options, groups: list[Integers]
    ) -> list[_Smile]:
        expiries, moneyness = options.expiry[[rows[0] for rows in groups]], options.strike / options.forward
        keys = [
            (effort[1:], id(model), expiries[n], moneyness[rows].tobytes()) for n, rows in enumerate(groups)
        ]
        new = [n for n, key in enumerate(keys) if key not in self._smiles]
        counts = [effort.steps >> grid for grid in range(effort.grids)]
        for start in range(0, len(new), _EXPIRIES_AT_ONCE):
            some = new[start : start + _EXPIRIES_AT_ONCE]
            schemes = schemes_by_expiry(model, expiries[some], counts, roughly=effort.paths < BATCH)
            for n, own in zip(some, schemes, strict=True):
                self._smiles[keys[n]] = model, _Smile(own, moneyness[groups[n]])  # a held model keeps its id
        return [self._smiles[key][1] for key in keys]

    @np.errstate(all="ignore")
    def time_values(self, effort: Effort, model: VolterraModel, options: Options) -> tuple[Floats, Floats]:
        """And their errors."""
        groups = options.groups(options.live(False), by_forward=False)
        smiles = self._smiles_of(effort, model, options, groups)
        done, is_martingale = [len(smile.batches) for smile in smiles], not model.caution()
        noises = len(model.correlations())

        @np.errstate(all="ignore")
        def on_batch(batch: int) -> list[tuple[_Smile, Floats]]:
            whole = increments(noises, effort.steps, effort.seed, batch, effort.grids)
            grids = [each[: effort.paths // CHUNK] for each in whole]
            due = [smile for smile, count in zip(smiles, done, strict=True) if count <= batch]
            return [(smile, smile.on_batch(grids, effort.is_single, is_martingale)) for smile in due]

        for results in threaded_results(on_batch, range(min(done, default=effort.batches), effort.batches)):
            for smile, values in results:
                smile.batches.append(values)
        found = np.zeros((2, options.strike.size))
        for rows, smile in zip(groups, smiles, strict=True):
            found[:, rows] = smile.estimate(self.deviations)
        time_value, errors = found * options.forward
        return time_value.clip(0.0, np.minimum(options.forward, options.strike)), errors
