"""From what people write or measure to a character: names, parts, orientations."""
