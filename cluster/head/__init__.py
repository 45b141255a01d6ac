"""Starting Ray nodes: a private head, or a lasting node of a cluster."""
