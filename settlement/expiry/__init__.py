"""An expiry, from opening its intake to its receipts."""
