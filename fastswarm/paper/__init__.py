"""The paper's simulated results, computed afresh."""

from fastswarm.paper._reproduce import reproduce as reproduce
