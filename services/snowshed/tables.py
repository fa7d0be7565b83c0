"""Every feature's tables, loaded so that migrations can be checked against them."""

from snowshed.alerts import tables as alerts
from snowshed.dispatch import tables as dispatch
from snowshed.feeds import tables as feeds
from snowshed.forecasts import tables as forecasts
from snowshed.keys import tables as keys
from snowshed.observations import tables as observations
from snowshed.plants import tables as plants
from snowshed.storage import counters
from snowshed.storage.database import Base
from snowshed.studies import tables as studies

FEATURES = (alerts, counters, dispatch, feeds, forecasts, keys, observations, plants, studies)
metadata = Base.metadata
