"""Records a flight on disk while it runs, and makes the results from that record."""
