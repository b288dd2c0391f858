"""Tables as people save them: bytes to typed columns, and rows to spreadsheets.

Start at `reader.read_table`. It takes a file through four steps, and each refuses what it is not sure of.

1. Bytes to sheets of cells (`sheets.read_sheets`, which gives `grid.Sheet`s)
     decoding, delimited        text
     markup, webpage, placing   HTML and Excel's XML
     workbook, unseen           xlsx, xls and ods
     shown                      what a cell shows beyond its value
2. Sheets to one table (`headings.locate`, which gives a `layout.Layout`)
     naming                     every heading, where a person has named them all (`reader.read_named`)
     pages                      its other sheets
     groups, shapes             values that stand above their rows, or beside their headings
3. Cells to values (which gives a `draft.Draft`)
     parsing, cells             whole columns, and one cell
     asides, totals             rows that are not data, and the sums that they state
     ragged                     rows of the wrong length
4. All that is left (which gives the `reader.Table`)
     meaning/                   units, signs and times that are stated elsewhere, and every unused cell

`wording` holds the words that these steps know. `answers` is what a sender says of a file that was asked
about. `writer`, `annotate` and `allowance` go the other way.

To read a new layout, teach step 2. To read a new word, add it to `wording`. Anything else must end as a
refusal in step 4, which `tests/tahvil/tables/test_any_mix.py` holds.
"""
