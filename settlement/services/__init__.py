"""Released paths only. The code is in `book`, `day`, `expiry`, `intake` and `audit`."""
