"""`fracepi models`."""

import click


@click.command()
@click.argument("model", required=False)
def command(model: str | None) -> None:
    """List the models, or print the file that defines MODEL."""
    from fracepi.model import get_model, list_models

    if model:
        click.echo(get_model(model).to_toml().encode(), nl=False)
        return
    models = list_models()
    width = max(len(definition.id) for definition in models)
    for definition in models:
        click.echo(f"{definition.id:{width}}  {definition.name}")
