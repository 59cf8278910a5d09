"""What pictures are to show, gathered for `formats` to draw."""
