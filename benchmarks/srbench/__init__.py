"""SRBench's black-box tables: the splits, the file of fits, and the ranks."""
