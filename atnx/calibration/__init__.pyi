"""The public names of `atnx.calibration`."""
