"""Why a case has no plan: a few rules that cannot all hold, and the least change that mends them."""

from gms.solvers.analysis.conflict.explanation import Explanation, explain

__all__ = ["Explanation", "explain"]
