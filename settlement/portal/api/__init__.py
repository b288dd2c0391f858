"""The API's routes for what the book holds, for statements and archives, and for events."""
