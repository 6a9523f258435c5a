"""`vaxopt app`."""

import threading
import webbrowser
from contextlib import suppress
from importlib.util import find_spec
from typing import Annotated

import typer

from vaxopt.cli.guard import reported
from vaxopt.errors import InputError


def serve(
    port: Annotated[
        int, typer.Option(metavar="NUMBER", help="The port to listen on. 0 takes any free one.")
    ] = 8000,
    browser: Annotated[bool, typer.Option(help="Open the page in your browser.")] = True,
) -> None:
    """Ask the same questions in a browser, on this machine only."""
    from vaxopt.ranges import Range

    with reported():
        Range(0, 65535, whole=True).check("--port", port)
        if not all(map(find_spec, ("plotly", "starlette", "uvicorn"))):
            raise InputError(
                "The browser page needs vaxopt's [app] extra, which is not installed.",
                'Where vaxopt is installed, run: pip install "vaxopt[app]"',
            )
        from vaxopt.app import server

        listener = server.listen(port)
    address = f"http://{server.HOST}:{listener.getsockname()[1]}/"

    def announce() -> None:
        print(f"vaxopt is at {address} (Ctrl-C stops it)", flush=True)
        if browser:  # some browsers do not return until they are closed
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    with listener, suppress(KeyboardInterrupt):
        server.serve(listener, announce)
