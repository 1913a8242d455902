"""The shapes of swarms that a steady push has settled."""

from fastswarm.settled._shape import NearestSettled, Settled, nearest_settled, settled

__all__ = ["NearestSettled", "Settled", "nearest_settled", "settled"]
