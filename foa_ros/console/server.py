"""Serve the page, its state and its orders, from a thread of its own.

A browser asks for each picture when it has drawn the last. So nothing is queued for a slow one, and
one that has lost its connection just asks again.
"""

import asyncio
import importlib.util
import logging
from collections.abc import Awaitable, Callable
from concurrent.futures import Future
from contextlib import suppress
from http import HTTPStatus
from pathlib import Path
from threading import Thread
from typing import Any

from foa_ros.console.board import Board
from foa_ros.console.guard import Guard
from foa_ros.console.requests import Answer, Request, request_of
from foa_ros.console.settings import ConsoleSettings
from foa_ros.files.extras import require

MAX_BODY = 4096  # bytes
_MOST_ORDERS = 20  # that wait for their answers
_LONGEST_POLL, _POLL, _SLOWEST_BODY = 0.4, 0.01, 3.0  # seconds
_DEBIAN_LEAFLET = Path('/usr/share/javascript/leaflet')
_TYPES = {'.html': 'text/html', '.css': 'text/css', '.js': 'text/javascript'}
_HEADERS = {
    'Content-Security-Policy': "default-src 'self'; img-src 'self' data:; base-uri 'none'; "
    "form-action 'none'; frame-ancestors 'none'",
    'Cross-Origin-Resource-Policy': 'same-origin',
    'X-Content-Type-Options': 'nosniff',
    'Referrer-Policy': 'same-origin',
    'Cache-Control': 'no-store',
}


class Server:
    """`give` takes an order, and must settle its future within a few seconds."""

    def __init__(
        self, settings: ConsoleSettings, board: Board, give: Callable[[Request], 'Future[Answer]']
    ) -> None:
        self._guard, self._board, self._give = Guard(settings), board, give
        self._web = web = require('aiohttp.web', 'console')
        self._files, self._orders = _files(), 0
        app = web.Application(client_max_size=MAX_BODY)
        for method, path, handler in (
            ('GET', '/state', self._state),
            ('POST', '/orders', self._order),
            ('*', '/{rest:.*}', self._file),
        ):
            app.router.add_route(method, path, self._guarded(handler), expect_handler=_no_promise)
        quiet = logging.Logger('quiet', logging.CRITICAL)  # of malformed requests, which get a 400
        self._runner = web.AppRunner(app, access_log=None, logger=quiet, keepalive_timeout=15)
        self._loop = asyncio.new_event_loop()
        self._loop.run_until_complete(self._runner.setup())
        host, port = settings.host, settings.port
        try:
            listening = self._loop.create_server(self._runner.server, host, port)
            self._listener = self._loop.run_until_complete(listening)
        except (OSError, UnicodeError) as error:
            cause = getattr(error, 'strerror', None) or error
            raise ValueError(f'cannot listen on {host}, port {port}: {cause}') from None
        host, port = self._listener.sockets[0].getsockname()[:2]
        self.address = f'http://[{host}]:{port}/' if ':' in host else f'http://{host}:{port}/'
        self._thread = Thread(target=self._loop.run_forever, daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Without waiting for any browser."""
        asyncio.run_coroutine_threadsafe(self._end(), self._loop)
        self._thread.join(3.0)

    async def _end(self) -> None:
        self._listener.close()
        for _ in range(3):  # a connection that was just accepted starts its task later
            for connection in self._runner.server.connections:
                if connection.transport:
                    connection.transport.abort()
            for task in asyncio.all_tasks() - {asyncio.current_task()}:
                task.cancel()
            await asyncio.sleep(_POLL)
        self._loop.stop()

    def _guarded(self, handler: Callable[[Any], Awaitable[Any]]) -> Callable[[Any], Awaitable[Any]]:
        async def guarded(request: Any) -> Any:
            refusal = self._guard.refusal(request.headers, request.path in self._files)
            response = self._refuse(*refusal) if refusal else await handler(request)
            response.headers.update(_HEADERS)
            return response

        return guarded

    def _refuse(self, status: HTTPStatus, message: str) -> Any:
        response = self._web.json_response(Answer(False, message)._asdict(), status=status)
        response.force_close()
        return response

    async def _file(self, request: Any) -> Any:
        if request.method not in ('GET', 'HEAD') or request.path not in self._files:
            return self._refuse(HTTPStatus.NOT_FOUND, 'there are /, GET /state and POST /orders')
        kind, data = self._files[request.path]
        return self._web.Response(body=data, content_type=kind, charset='utf-8')

    async def _state(self, request: Any) -> Any:
        until = (began := self._loop.time()) + _LONGEST_POLL
        while request.query.get('after') == str(self._board.number) and self._loop.time() < until:
            await asyncio.sleep(_POLL)
        state = self._board.state(request.query.get('outline', ''))
        return self._web.json_response(state | {'waited': round(self._loop.time() - began, 3)})

    async def _order(self, request: Any) -> Any:
        if request.content_type != 'application/json':  # which no form of another site can send
            return self._refuse(HTTPStatus.UNSUPPORTED_MEDIA_TYPE, 'send application/json')
        too_large = HTTPStatus.REQUEST_ENTITY_TOO_LARGE, f'an order has at most {MAX_BODY} bytes'
        if (request.content_length or 0) > MAX_BODY or 'Content-Encoding' in request.headers:
            return self._refuse(*too_large)
        try:
            order = request_of(await asyncio.wait_for(request.read(), _SLOWEST_BODY))
        except self._web.HTTPRequestEntityTooLarge:
            return self._refuse(*too_large)
        except asyncio.TimeoutError:
            return self._refuse(HTTPStatus.REQUEST_TIMEOUT, 'the order did not arrive')
        except ValueError as error:
            return self._refuse(HTTPStatus.BAD_REQUEST, str(error))
        if self._orders >= _MOST_ORDERS:
            return self._refuse(HTTPStatus.TOO_MANY_REQUESTS, 'too many orders await their answers')
        self._orders += 1
        try:
            answer = await asyncio.shield(asyncio.wrap_future(self._give(order)))
        finally:
            self._orders -= 1
        status = HTTPStatus.OK if answer.followed else HTTPStatus.CONFLICT
        return self._web.json_response(answer._asdict(), status=status)


async def _no_promise(request: Any) -> None:
    """aiohttp would ask for a body before the request is judged."""


def _files() -> dict[str, tuple[str, bytes]]:
    """All that is served, by its path."""
    folder, leaflet = Path(__file__).with_name('page'), _leaflet()
    own = [path for path in folder.iterdir() if path.suffix in _TYPES]
    paths = {
        f'/{path.name}': path for path in (*own, leaflet / 'leaflet.js', leaflet / 'leaflet.css')
    }
    paths['/'] = paths.pop('/index.html')
    return {name: (_TYPES[path.suffix], path.read_bytes()) for name, path in paths.items()}


def _leaflet() -> Path:
    with suppress(ModuleNotFoundError):
        if (found := importlib.util.find_spec('xstatic.pkg.leaflet')) and found.origin:
            return Path(found.origin).with_name('data')
    if (_DEBIAN_LEAFLET / 'leaflet.js').is_file():
        return _DEBIAN_LEAFLET
    raise ValueError(
        "this needs Leaflet: apt install libjs-leaflet, or pip install 'foa_ros[console]'"
    )
