"""The evolved models of rainfall: plain GP, DGP and SMGP."""
