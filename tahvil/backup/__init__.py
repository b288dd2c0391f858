"""One file that holds the database, the stored files and the keys, and the way back from it."""
