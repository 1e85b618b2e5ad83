"""Finding, annotating, comparing, exporting and deleting results."""
