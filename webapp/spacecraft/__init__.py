"""Spacecraft profiles: what is true of a spacecraft on every day, saved once."""
