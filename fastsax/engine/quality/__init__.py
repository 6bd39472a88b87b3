"""Which recordings to believe: gaps, non-wear, clipping, calibration and likeness to training."""
