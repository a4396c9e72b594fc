"""The paper's experiments: which flights they are, flying them in bulk, and what came of them."""
