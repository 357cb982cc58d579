"""The bootstrap beside QuantLib's fits, and on one worker against two."""

import loky

import svpricer as sv
from benchmarks.timing import faster, race
from tests.support.quantlib import peer_calibration
from tests.support.shared import dax_quotes, dax_start, dax_table


def lines():
    fit, table, start = sv.calibrate("bates", dax_quotes()), dax_table(), dax_start("bates")
    ours, one_fit = race(sv.bootstrap, [fit], lambda _: peer_calibration(table, start), [0] * 10, rounds=1)
    yield faster(
        "200 Bates refits of the DAX surface, on one core", (ours, 10 * one_fit), "10 QuantLib fits", 1
    )
    with loky.ProcessPoolExecutor(2) as two, loky.ProcessPoolExecutor(1) as one:

        def on(workers):
            return sv.bootstrap(fit, executor=workers)

        yield faster(
            "The same on two workers, once started", race(on, [two], on, [one], 5), "one worker", None
        )
