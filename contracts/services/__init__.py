"""Every write to what is listed, beyond the admin's plain forms."""
