"""Background jobs: database rows that Celery only carries by id."""
