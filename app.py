"""`python app.py` serves the dashboard, and `gunicorn app:server` works too."""

import sys

from components import create_app

server = create_app().server

if __name__ == "__main__":
    from fracepi.cli import main

    main(["serve", *sys.argv[1:]])
