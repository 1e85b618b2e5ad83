"""Jobs, their life cycle and their results."""
