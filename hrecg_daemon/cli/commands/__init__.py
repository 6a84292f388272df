"""One module per command. Each imports its heavy parts inside the command, to keep help quick."""
