"""Whether the database, the queue, the workers and the sweeper are up."""
