"""From what a user passes to coded answers: table, columns, coding, prepare, responses."""
