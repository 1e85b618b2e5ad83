"""Nightly reprocessing: new files come in, missing products are fetched, and days are processed and upgraded."""
