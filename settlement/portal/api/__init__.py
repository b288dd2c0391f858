"""Released paths of routes that are now in `settlement.api`."""
