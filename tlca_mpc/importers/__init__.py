"""Other tools' scenario files, converted without loosening a limit."""
