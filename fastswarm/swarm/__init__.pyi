from ._handle import Handle as Handle
from ._recording import BLANK_TAPES as BLANK_TAPES
from ._recording import Recording as Recording
from ._recording import new_tape as new_tape
from ._recording import recording_of as recording_of
from ._swarm import Swarm as Swarm
