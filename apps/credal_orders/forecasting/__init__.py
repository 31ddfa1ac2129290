"""From demand to orders: a timeline, a forecast, a band around it, and orders in the band.

Arrays have a row for each period and a column for each item. NaN is demand that was not observed,
which includes the periods still to come. `forecast.forecast` gives the default forecast.
"""

from credal_orders.forecasting.band import Errors
from credal_orders.forecasting.policy import Orders, Policy
from credal_orders.forecasting.protection import CLEAR, affordable_share, cliff
from credal_orders.forecasting.timeline import Timeline

__all__ = ["CLEAR", "Errors", "Orders", "Policy", "Timeline", "affordable_share", "cliff"]
