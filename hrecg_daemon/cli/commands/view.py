"""`hrecg view`: the browser viewer, for one unit, a ward, or a folder of studies."""

from pathlib import Path
from typing import Annotated

import typer

from hrecg_daemon.cli.common import ConfigOption, example
from hrecg_daemon.cli.remote import ControlOption, KeysOption, connect
from hrecg_daemon.model.errors import InputError


def register(app: typer.Typer) -> None:
    app.command(
        epilog=example(
            "hrecg view --open",
            "hrecg view bed-1.local bed-2.local bed-3.local",
            "hrecg view --data-dir studies --open",
            "hrecg view --data-dir studies --independent",
            "hrecg view --host 0.0.0.0 --token-file token --tls-cert cert.pem --tls-key key.pem",
        )
    )(view)


def view(
    endpoints: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="ENDPOINT", help="Where each unit publishes; by default, this machine's."
        ),
    ] = None,
    data_dir: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Review the studies and results in it, with no daemon."),
    ] = None,
    independent: Annotated[
        bool,
        typer.Option(
            "--independent", help="Keep each reader's markers and review from the others."
        ),
    ] = False,
    port: Annotated[
        int, typer.Option(metavar="N", min=0, max=65535, help="The page's port; 0 for any.")
    ] = 8555,
    open_browser: Annotated[bool, typer.Option("--open", help="Open it in a browser.")] = False,
    host: Annotated[
        str,
        typer.Option(metavar="ADDRESS", help="Where to listen. Beyond loopback: a token and TLS."),
    ] = "127.0.0.1",
    allow_host: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Another name by which browsers reach this machine."),
    ] = None,
    token_file: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Ask browsers for the token in it; made if absent."),
    ] = None,
    tls_cert: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Serve HTTPS with this PEM certificate.")
    ] = None,
    tls_key: Annotated[Path | None, typer.Option(metavar="FILE", help="Its private key.")] = None,
    control: ControlOption = None,
    keys: KeysOption = None,
    config: ConfigOption = None,
) -> None:
    """Show one unit, a ward of them, or a folder of studies in a browser, until Ctrl-C."""
    from hrecg_daemon.viewer.access import Access
    from hrecg_daemon.viewer.bed import Bed
    from hrecg_daemon.viewer.routes import ROOM, Backend
    from hrecg_daemon.viewer.server import listen, serve

    if control and len(endpoints or ()) > 1:
        raise InputError("--control is for one unit. Several units each announce their own.")
    if independent and data_dir is None:
        raise InputError("--independent is for a folder of studies. Add --data-dir DIR.")
    backends: dict[str, Backend]
    if data_dir is None:
        clients = [connect(each, control, keys, config) for each in endpoints or ()]
        clients = clients or [connect(None, control, keys, config)]
        backends = {client.endpoint: Bed(client) for client in clients}
    elif endpoints or control:
        raise InputError("--data-dir shows a folder, with no unit. Run a second viewer for units.")
    else:
        from hrecg_daemon.viewer.room import Room

        backends = {ROOM: Room(data_dir, independent=independent)}
    access = Access.checked(host, allow_host or (), token_file, tls_cert, tls_key)
    with listen(access, port) as listener:
        serve(backends, listener, access, open_browser=open_browser)
