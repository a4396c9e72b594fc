"""The `tlca` command, a module a subcommand."""
