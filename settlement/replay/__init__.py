"""`manage.py replay`: a market as a folder, through the same services as live work."""
