"""From what a user passes to coded answers."""
