"""Pictures of a plan's DAG: DOT and SVG."""
