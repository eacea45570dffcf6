"""`gms cases`."""

from gms.commands import terminal
from gms.commands.options import Json


def command(json: Json = False) -> None:
    """List the bundled cases, which any command takes by name."""
    from gms.starting import bundled_cases

    table = bundled_cases()
    if json:
        terminal.print_json({"cases": table.to_dict("records")})
    else:
        terminal.print_table(list(table.columns), table.to_numpy().tolist())
