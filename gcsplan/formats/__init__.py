"""Files other than `.gcs` text: what the package reads from them and writes to them."""
