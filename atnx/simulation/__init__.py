"""A model packed for the compiled core, run, and returned as a labelled result."""

from atnx._common.lazy import on_demand

__all__ = ["Batch", "PreparedRun"]

__getattr__ = on_demand(
    __name__, {"Batch": "atnx.simulation.batches", "PreparedRun": "atnx.simulation.prepared"}
)
