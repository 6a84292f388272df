"""`hrecg keys`: pair a client with a unit."""

from typing import Annotated

import typer

from hrecg_daemon.cli.common import JsonOption, example, print_json, say
from hrecg_daemon.cli.remote import KeysOption

NameArgument = Annotated[str, typer.Argument(metavar="NAME", help="What the logs call the client.")]
HostArgument = Annotated[
    str, typer.Argument(metavar="HOST", help="The unit, as you will reach it.")
]
KeyArgument = Annotated[str, typer.Argument(metavar="KEY", help="Its public key.")]


def new(keys: KeysOption = None) -> None:
    """Make this machine's key, if it has none, and print its public half."""
    from hrecg_daemon.net.keys import KeyFolder

    key = KeyFolder(keys).make_key()
    print(key)
    say(f"To let this machine watch a unit, run there: hrecg keys allow NAME {key}", err=True)


def allow(
    name: NameArgument,
    key: KeyArgument,
    role: Annotated[
        str, typer.Option(metavar="viewer|operator", help="Only an operator may change anything.")
    ] = "viewer",
    keys: KeysOption = None,
) -> None:
    """On a unit: let a client in, and print the unit's public key."""
    import socket

    from hrecg_daemon.net.commands import Role
    from hrecg_daemon.net.keys import KeyFolder

    if role not in list(Role):
        raise typer.BadParameter("it is viewer or operator", param_hint="--role")
    folder = KeyFolder(keys)
    own_key = folder.make_key()
    folder.allow(name, key, Role(role))
    print(own_key)
    say(
        f"{name} is allowed as {role} in {folder.path}. On {name}, run this, with the name or "
        "address by which it reaches this unit:\n"
        f"  hrecg keys trust {socket.gethostname()} {own_key}",
        err=True,
    )


def revoke(name: NameArgument, keys: KeysOption = None) -> None:
    """On a unit: shut a client out. A running daemon cuts it off within a second."""
    from hrecg_daemon.net.keys import KeyFolder

    KeyFolder(keys).revoke(name)
    say(f"{name} is revoked.", err=True)


def trust(host: HostArgument, key: KeyArgument, keys: KeysOption = None) -> None:
    """On a client: remember a unit's public key, and use keys with that host from now on."""
    from hrecg_daemon.net.keys import KeyFolder

    KeyFolder(keys).trust(host, key)
    say(f"{host} is trusted. Try: hrecg watch {host}", err=True)


def forget(host: HostArgument, keys: KeysOption = None) -> None:
    """On a client: stop using keys with a host."""
    from hrecg_daemon.net.keys import KeyFolder

    KeyFolder(keys).forget(host)
    say(f"{host} is forgotten.", err=True)


def list_keys(keys: KeysOption = None, as_json: JsonOption = False) -> None:
    """Show this machine's public key, the clients it allows and the units it trusts."""
    from hrecg_daemon.net.keys import KeyFolder

    folder = KeyFolder(keys)
    own_key = None
    if folder.has_key:
        public, _secret = folder.pair()
        own_key = public.hex()
    peers = folder.peers()
    if as_json:
        print_json({"folder": str(folder.path), "key": own_key} | peers.to_dict())
        return
    say(f"folder    {folder.path}\nown key   {own_key or 'none: run `hrecg keys new`'}")
    for name, entry in peers.allowed.items():
        say(f"{entry.role:<9} {entry.key}  {name}")
    for host, key in peers.trusted.items():
        say(f"unit      {key}  {host}")


def register(app: typer.Typer) -> None:
    pairing = (
        "hrecg keys new                                   # on the laptop",
        "hrecg keys allow laptop KEY --role operator      # on the unit",
        "hrecg keys trust bed-1.local KEY                 # on the laptop",
    )
    group = typer.Typer(no_args_is_help=True, rich_markup_mode=None, epilog=example(*pairing))
    group.command(epilog=example("hrecg keys new"))(new)
    group.command(epilog=example("hrecg keys allow laptop KEY --role operator"))(allow)
    group.command(epilog=example("hrecg keys revoke laptop"))(revoke)
    group.command(epilog=example("hrecg keys trust bed-1.local KEY"))(trust)
    group.command(epilog=example("hrecg keys forget bed-1.local"))(forget)
    group.command("list", epilog=example("hrecg keys list --json"))(list_keys)
    app.add_typer(group, name="keys", help="Make, allow and revoke keys for remote clients.")
