"""Tables and figures, made from whatever a campaign has stored so far."""
