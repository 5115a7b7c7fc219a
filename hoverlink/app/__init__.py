"""The server of `hoverlink map`. `job/` keeps the work on disk, and `workers/` read files and plan."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path


@contextmanager
def serving(
    source: Path | None = None,
    *,
    port: int = 0,
    tiles: Path | None = None,
    connect: Sequence[str] = (),
    warm: bool = False,
) -> Iterator[str]:
    """Serve the map of a job file, a job's folder or a plan folder, and give the address to open.

    `warm` starts the workers at once, so that the planner is compiled while the user draws.
    """
    # Each worker imports this package, and has no use for the server's libraries.
    from hoverlink.app.routes import Routes
    from hoverlink.app.server import listening

    with Routes(source, tiles, connect) as routes, listening(routes.application(), port) as address:
        if warm:
            routes.warm_up()
        yield address
