"""The `init` command: a first study for a user's network and files."""
