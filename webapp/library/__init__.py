"""Uploaded files: their storage, their description, and which of them belong together."""
