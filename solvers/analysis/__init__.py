"""Questions about a plan or a case: replanning, other starts and conflicts."""
