"""The demo: made-up clients taken through real steps."""
