"""`fracepi worker`."""

import click


@click.command()
def command() -> None:
    """Run the jobs of the servers that share FRACEPI_REDIS_URL."""
    from fracepi.service.jobs.celery_queue import work

    work()
