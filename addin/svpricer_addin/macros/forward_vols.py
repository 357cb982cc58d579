"""A fit's forward vols, as a table and as the points of their chart."""

import numpy as np

from svpricer.calibration.fit import Fit
from svpricer_addin.cells import Rows, finite_or_blank, padded
from svpricer_addin.functions.timed import serial_after
from svpricer_addin.macros.declaration import Ranges

STEP_POINTS = 400
_FIRST_SHARE = 0.5  # the chart's axis is logarithmic, so the first step starts here and not at 0


def forward_vol_results(fit: Fit) -> Ranges:
    """The model's line has two points for each step, and the market's dot stands in its middle."""
    today, table, points = fit.quotes.valuation_date, Rows(), Rows()
    for start, end, *vols in fit.forward_vols().to_numpy().tolist():
        market, model = map(finite_or_blank, vols)
        date = serial_after(today, end) if today else None
        table.append([365.0 * start, 365.0 * end, date, market, model])
        left, right = 365.0 * (start or _FIRST_SHARE * end), 365.0 * end
        points += [[left, model, float(np.sqrt(left * right)), market], [right, model, None, None]]
    return {
        "sv_out_forward_vols": table,
        "sv_out_forward_steps": padded(points[:STEP_POINTS], STEP_POINTS, 4),
    }
