"""Points, lines and circles as vectors under the Lorentz product, and Newton on the group."""
