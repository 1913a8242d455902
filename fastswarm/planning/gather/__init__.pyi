from ._grid import STEPS as STEPS
from ._grid import Grid as Grid
from ._planner import plan_gather as plan_gather
from ._route import Route as Route
