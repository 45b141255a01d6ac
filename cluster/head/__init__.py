"""Starting Ray nodes: a private head for one command, or a long-running node of a cluster."""
