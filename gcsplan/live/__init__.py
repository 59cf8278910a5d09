"""The live page of `gcsplan edit`: a `document` that is edited, and the `server` that shows it."""
