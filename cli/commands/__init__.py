"""One module for each command. Heavy imports stay inside the function, so that --help is quick."""
