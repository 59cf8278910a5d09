"""Real homotopy from the sketch."""
