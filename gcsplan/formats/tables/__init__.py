"""The tables of a sweep: values in, and rows or traced curves out."""
