"""What a period costs under each objective, and the limit on its risk."""
