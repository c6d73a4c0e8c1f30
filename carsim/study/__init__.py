"""Plan trials, run them on an executor, store them, and resume. Used through the command line."""
