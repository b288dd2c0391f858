"""Tables as people save them: bytes to typed columns, and rows to spreadsheets.

`reader.read_table` takes a file through five steps, each of which refuses what it cannot be sure of:

1. Cells    `sheets`, by way of `decoding`, `delimited`, `markup`, `workbook` and `unseen`, fills a `grid`.
2. Table    `headings` finds it, `pages` adds its other sheets, and `shapes` gives each value one cell.
3. Values   `parsing` runs the parsers of `cells`; `asides` takes out the rows that are not data, and
            `totals` checks those that add up or count the others.
4. Units    `units` finds what the file says its figures are in.
5. The rest `leftovers` accounts for every cell that no step has used.

`wording` holds every word that these steps know. `answers` is what a sender says of a file that was asked
about. `annotate` and `writer` go the other way.
"""
