"""One run: specify it, search, resume, load its model and predict."""
