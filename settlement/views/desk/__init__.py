"""A broker's pages. The upload page and the forecast also serve staff."""
