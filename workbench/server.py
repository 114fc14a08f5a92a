"""Listens on the loopback address until it is interrupted."""

from __future__ import annotations

import asyncio
import os
import secrets
import socket
from collections.abc import Callable
from pathlib import Path
from typing import Any

import uvicorn

from .. import load, models
from ..tables.files import read_whole
from ..tables.sniffing import holds_table
from .app import application
from .folder import ENDING, LARGEST_FILE, Folder, model_text
from .importing import text_of_table

HOST = "127.0.0.1"
# Browsers keep drafts by port, so the same port finds them again after a restart.
USUAL_PORT = 8642


def first_document(folder: Folder, name: str) -> dict[str, Any]:
    """What `serve MODEL` opens. A model with faults must open too, so a file is not checked here."""
    path = next((path for path in (Path(name), Path(name + ENDING)) if os.path.isfile(path)), None)
    if path is None or (name in models() and not os.path.isfile(name)):
        return {"name": Path(name).stem + ENDING, "text": load(name).text, "origin": "library"}
    inside = folder.root in path.resolve().parents
    place = path.resolve().relative_to(folder.root) if inside else Path(path.name)
    shown = place.with_suffix(ENDING).as_posix()
    if holds_table(path):
        return {"name": shown, "text": text_of_table(path, unseen=True), "origin": "table"}
    if inside and place.suffix.lower() == ENDING:
        return {"name": place.as_posix(), "origin": "file"}
    return {"name": shown, "text": model_text(name, read_whole(path, LARGEST_FILE)), "origin": "copy"}


def listen(port: int | None) -> socket.socket:
    """Raises OSError if a port that was asked for is taken."""
    try:
        return socket.create_server((HOST, USUAL_PORT if port is None else port))
    except OSError:
        if port is not None:
            raise
        return socket.create_server((HOST, 0))


def serve(
    listener: socket.socket, folder: Folder, first: dict[str, Any] | None, announce: Callable[[str], None]
) -> None:
    token, port = secrets.token_hex(16), listener.getsockname()[1]
    # Without this, each small part of an answer can wait 40 ms for the one before to be acknowledged.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    config = uvicorn.Config(
        application(folder, first, token, port),
        http="h11",
        ws="none",
        lifespan="on",
        log_level="error",
        proxy_headers=False,
        server_header=False,
    )
    announce(f"http://{HOST}:{port}/?token={token}")
    asyncio.run(_Server(config).serve([listener]))


class _Server(uvicorn.Server):
    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        """Hangs up on running models instead of waiting for them."""
        for connection in list(self.server_state.connections):
            connection.transport.abort()
        await super().shutdown(sockets)
