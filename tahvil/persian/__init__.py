"""Persian letters, digits, Jalali dates, amounts in words and identifiers."""
