"""The public names of `atnx.calibration`."""

from .best import best_fishing as best_fishing
from .example import example_surveys as example_surveys
from .fitting import calibrate as calibrate
from .front import FishingFront as FishingFront
from .influence import Sensitivity as Sensitivity
from .records import read_records as read_records
from .result import Calibration as Calibration
from .sensitive import sensitivity as sensitivity
from .sensitive import sensitivity_of as sensitivity_of
from .usual import usual_targets as usual_targets
