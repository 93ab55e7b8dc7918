"""One module or package a page. Each has a `PAGE`, and is found by the shell."""
