"""Jobs: sweeps that are submitted to a cluster's head, and run there unattended."""
