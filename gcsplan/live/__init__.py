"""The live page of `gcsplan edit`.

A `server` passes the page's requests to a `document`, which edits the text of one `file`.
"""
