"""What a problem is like for generic dimensions: ranks, freedoms and rigid parts."""

import gcsplan.numeric  # noqa: F401 (installs the hook that finds native modules)
