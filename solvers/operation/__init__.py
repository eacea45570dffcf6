"""Stage two: dispatch and backup chains of one period."""
