"""The admin site, and what every model's admin shares: Jalali dates, search, the trail, import and export."""
