"""What a problem says, and the equations that it means."""

import gcsplan.numeric  # noqa: F401 (installs the hook that finds native modules)
