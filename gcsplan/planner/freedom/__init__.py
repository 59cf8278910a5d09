"""What a plan takes from the sketch where the constraints leave freedom."""
