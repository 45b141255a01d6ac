"""The charts and tables that pages share, a module for each subject."""
