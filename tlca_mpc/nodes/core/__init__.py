"""What the nodes share: their process, executor, topics, parameters and message conversions."""
