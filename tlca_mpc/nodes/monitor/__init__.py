"""The node that checks margins, links and stale inputs, independently of the planners."""
