"""The public names of `atnx.calibration`."""

from .best import best_fishing as best_fishing
from .example import example_surveys as example_surveys
from .fitting import calibrate as calibrate
from .front import FishingFront as FishingFront
from .records import read_records as read_records
from .result import Calibration as Calibration
from .usual import usual_targets as usual_targets
