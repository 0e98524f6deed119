"""A time-series file, in any layout, to a table with a row a time and a column a species."""

from atnx.io.series.columns import column_roles, species_columns
from atnx.io.series.files import Source, read_free_cells, read_groups, source_name
from atnx.io.series.names import describe_time, match_name
from atnx.io.series.reader import read_series, series_table

__all__ = [
    "Source",
    "column_roles",
    "describe_time",
    "match_name",
    "read_free_cells",
    "read_groups",
    "read_series",
    "series_table",
    "source_name",
    "species_columns",
]
