"""Two pairs of eyes: one person proposes an act, and a second approves that exact act."""
