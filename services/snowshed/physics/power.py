"""From light to power, by PVWatts (Dobos 2014). Power is in kW."""

import numpy as np
import pvlib

from snowshed.arrays import Floats


def dc_power(
    effective_irradiance: Floats, temp_cell: Floats, capacity: Floats, gamma: Floats, kept_fraction: Floats
) -> Floats:
    """DC power after the itemised losses, of which ``kept_fraction`` is the product."""
    power: Floats = pvlib.pvsystem.pvwatts_dc(effective_irradiance, temp_cell, capacity, gamma)
    return np.maximum(power, 0) * kept_fraction


def ac_power(dc: Floats, ac_capacity: Floats, efficiency: Floats) -> Floats:
    """Inverter output with its part-load curve, clipped at ``ac_capacity``."""
    dc_limit = ac_capacity / efficiency
    # Past its rating the curve's parabola falls again, and in the end below zero.
    power: Floats = pvlib.inverter.pvwatts(np.minimum(dc, 1.5 * dc_limit), dc_limit, efficiency)
    return power
