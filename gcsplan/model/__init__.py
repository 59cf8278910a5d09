"""What a problem says, and the equations that it means."""
