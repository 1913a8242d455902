from ._control import DeliveryControl as DeliveryControl
from ._deliver import DeliverResult as DeliverResult
from ._deliver import deliver as deliver
from ._search import GUIDE_ENTRIES as GUIDE_ENTRIES
from ._search import Search as Search
from ._search import distances_from as distances_from
from ._vessels import vessels as vessels
