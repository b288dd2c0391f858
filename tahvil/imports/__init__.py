"""The admin's imports: their pages, and the jobs that check and save a large one."""
