"""Distance geometry: a drawing of points that have none, from the distances between them."""
