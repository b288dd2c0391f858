"""The rules: plain functions over immutable values, with no Django, clock or I/O."""
