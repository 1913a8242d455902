from ._plan import Plan as Plan
from .formation._drift import drift_move as drift_move
from .formation._planner import plan_formation as plan_formation
from .pair._planner import plan_pair as plan_pair
