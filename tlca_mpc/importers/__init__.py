"""Converts other tools' scenario files, without ever loosening a limit."""
