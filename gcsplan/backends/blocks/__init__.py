"""What the back ends that start from the sketch share: a block's equations, and its start."""
