"""Sets of characters, and the pre-evaluation of their cells."""
