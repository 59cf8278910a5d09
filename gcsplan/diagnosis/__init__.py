"""The part of a diagnosis that depends on the problem's own values, and so needs a solution."""
