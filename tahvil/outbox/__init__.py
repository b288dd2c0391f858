"""Messages to people by SMS, by mail and on the site: stored with their cause, then sent once."""
