"""Calibration: how large a bulk set must be to hold most of the mass, with high confidence."""

from credal.calibration.by_class import calibrate_by_class
from credal.calibration.recalibration import recalibrate
from credal.calibration.splitting import calibrate, split
from credal.calibration.thresholds import (
    dkw_radius,
    order_rank,
    required_size,
    smallest_gamma,
    threshold,
)
