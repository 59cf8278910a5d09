"""The DAG of steps and its JSON: all that a back end sees."""
