"""The one way in for a file."""
