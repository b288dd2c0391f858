"""What a file says of its figures anywhere but in their own cells.

`units`, `signs` and `times` each hold one subject whole, in the same three parts:

- `join` reads a column of its own that can mean only one thing, before any cell is parsed;
- `doubt_words` (`settle`, for units) weighs the words around the table;
- `doubt_column` weighs a column that nothing has read.

`unread` gathers those words and columns. `leftovers` then accounts for every cell that is still unused.
"""
