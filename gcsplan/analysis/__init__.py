"""What a problem is like for generic dimensions: ranks, freedoms and rigid parts."""
