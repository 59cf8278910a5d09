"""Files: read within limits, replaced in one move, and tables of values in and out."""
