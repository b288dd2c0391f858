"""Bytes to typed rows, or to problems with their row and column. Uploads, the API and rehearse share it."""
