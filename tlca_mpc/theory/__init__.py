"""The paper's closed forms, and the conditions under which its guarantees hold."""
