"""Released paths only. The code is in `settlement.day`."""
