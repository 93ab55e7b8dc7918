"""`fracepi lessons`."""

import click


@click.command()
def command() -> None:
    """List the lessons, check their files, and recompute the numbers that they claim."""
    from fracepi.lessons import lesson_file_faults, list_lessons
    from fracepi.lessons.claims import wrong_claims

    faults, lessons = list(lesson_file_faults().items()), list_lessons()
    width = max(map(len, lessons), default=0)
    for name, lesson in lessons.items():
        click.echo(f"{name:{width}}  {lesson.title}")
        faults += [(f"{name}.toml", fault) for fault in wrong_claims(lesson)]
    for name, fault in faults:
        click.echo(f"{name}: {fault}", err=True)
    if faults:
        raise click.exceptions.Exit(2)
