"""The package's error and warning."""

from atnx._common.checks import require_count as require_count
from atnx._common.checks import require_number as require_number
from atnx._common.errors import AtnxWarning, InputError
from atnx._common.errors import listing as listing
from atnx._common.errors import suggest as suggest

__all__ = ["AtnxWarning", "InputError"]
