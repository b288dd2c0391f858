"""Putting things right. Each act takes a reason, and a second person who sees its effect on each client."""
