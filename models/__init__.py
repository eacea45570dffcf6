"""What is true of a plan: formulations, risk and the evaluator."""
