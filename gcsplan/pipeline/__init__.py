"""A problem with its plan and solvers: what joins the planner to the back ends."""
