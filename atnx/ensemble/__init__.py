"""Many runs of one task: seeds, workers and checkpoints."""

from atnx._common.progress import Progress
from atnx.ensemble.cluster import ClusterError
from atnx.ensemble.engine import run
from atnx.ensemble.members import grid, member_seed
from atnx.ensemble.results import Results

__all__ = ["ClusterError", "Progress", "Results", "grid", "member_seed", "run"]
