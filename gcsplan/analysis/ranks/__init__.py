"""Which equations are independent at the witness."""
