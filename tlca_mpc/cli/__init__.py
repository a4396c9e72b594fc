"""The `tlca` command, with a module for each subcommand."""
