"""Tables as people save them: bytes to typed columns, and rows to spreadsheets.

`reader.read_table` takes a file through five steps, each of which refuses what it cannot be sure of:

1. Cells    `sheets` tells the format and fills a `grid`: text by `decoding` and `delimited`; HTML and XML by
            `markup`, `webpage` and `placing`; a workbook by `workbook` and `unseen`. `shown` adds what a
            cell shows beyond its value.
2. Table    `headings` finds its `layout`, `pages` adds its other sheets, and `shapes` and `groups` give each
            value one cell.
3. Values   `parsing` runs the parsers of `cells`; `asides` takes out the rows that are not data, and
            `totals` checks those that add up or count the others.
4. Units    `units` finds what the file says its figures are in.
5. The rest `leftovers` accounts for every cell that no step has used.

`wording` holds every word that these steps know. `answers` is what a sender says of a file that was asked
about. `annotate` and `writer` go the other way.

To read a new layout, teach step 2. To read a new word, add it to `wording`. Anything else must
end as a refusal in step 4 or 5, which `tests/tahvil/tables/test_any_mix.py` holds.
"""
