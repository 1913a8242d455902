from ._plan import Plan as Plan
from ._requests import arena_text as arena_text
from .formation._drift import drift_move as drift_move
from .formation._planner import plan_formation as plan_formation
from .gather import Route as Route
from .gather import plan_gather as plan_gather
from .pair._planner import plan_pair as plan_pair
