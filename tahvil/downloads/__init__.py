"""Downloads that would hold a web thread for long are made by a job."""
