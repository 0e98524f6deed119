"""Whether a calibration finds hidden factors, and how often its intervals hold them."""
