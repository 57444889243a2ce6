"""Other explanations of the same answers: other shapes of curve and trait, and testlets."""
