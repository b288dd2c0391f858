"""What announcements say: staff's wording, filled with plain values from the database."""
