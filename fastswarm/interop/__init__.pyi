from ._export import write_trajectory as write_trajectory
from ._goals import centered as centered
from ._goals import read_goals as read_goals
from ._moment_table import format_summary as format_summary
from ._moment_table import summarise as summarise
from ._positions import read_frames as read_frames
from ._positions import read_positions as read_positions
from .tables._schedule import read_schedule as read_schedule
