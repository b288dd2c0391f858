"""Tables as people save them: bytes to typed columns, and rows to spreadsheets."""
