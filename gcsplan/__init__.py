"""A compiler for geometric constraint problems."""
