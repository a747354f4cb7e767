"""Which day-ahead solvers this installation can use."""

from importlib.util import find_spec

SOLVERS = {
    "search": "Branch and bound, or branch exchange on large feeders. What auto picks.",
    "highs": "The whole MIQCP on HiGHS, by outer approximation.",
    "scip": "The whole MIQCP on SCIP.",
    "gurobi": "The whole MIQCP on Gurobi. Its pip licence covers only toy feeders.",
}
_PACKAGE_OF_EXTRA = {"scip": "pyscipopt", "gurobi": "gurobipy"}


def why_unusable(solver: str) -> str | None:
    """None if the solver is ready; otherwise the reason, and how to get it."""
    package = _PACKAGE_OF_EXTRA.get(solver)
    if package and find_spec(package) is None:
        return f"not installed (pip install {package})"
    if solver == "gurobi":
        import gurobipy

        try:
            gurobipy.Env(params={"OutputFlag": 0}).dispose()
        except gurobipy.GurobiError as error:
            return f"without a valid licence ({error})"
    return None
