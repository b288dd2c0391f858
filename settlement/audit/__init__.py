"""What `manage.py audit` checks."""
