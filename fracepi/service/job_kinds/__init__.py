"""The kinds of job. Each module here holds a `KIND`, which takes the name of the module."""
