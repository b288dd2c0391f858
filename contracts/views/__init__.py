"""The public board. Nothing here needs a sign-in, and nothing here shows a draft."""
