"""The public classes and functions: a thin facade over the stages of the compiler."""
