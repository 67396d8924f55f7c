"""From whatever a campaign has stored so far to its tables. Nothing here draws."""
