"""What Today and `status` show: the day, what waits for a person, and who is late. It only reads."""
