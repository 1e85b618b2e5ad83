"""Studies: one job repeated over the values of one or two settings."""
