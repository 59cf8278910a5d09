"""Why no solution was found."""
