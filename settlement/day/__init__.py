"""A trading day, from opening it to its statements."""
