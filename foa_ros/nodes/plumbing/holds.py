"""`<camera>/hold`, by which a robot takes its own head, and gives it back."""

from collections import deque
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

from rclpy.node import Node
from std_srvs.srv import SetBool

from foa_ros.messages.topic_names import TopicNames
from foa_ros.model.faults import REFUSED, Faults
from foa_ros.model.site import Mount
from foa_ros.nodes.plumbing.inbox import Polled

_POLLED_AT_ONCE = 100


class HoldServices:
    """They are polled in turns, since in the executor each would slow down every message.

    Call both methods from the executor's thread.
    """

    def __init__(
        self, node: Node, names: TopicNames, faults: Faults, hold: Callable[[str, bool], None]
    ) -> None:
        self._node, self._names, self._faults, self._hold = node, names, faults, hold
        self._services: dict[tuple[str, str], Any] = {}  # by camera and name
        self._turns: deque[Any] = deque()
        self._polled = Polled()

    def offer(self, mounts: Iterable[Mount]) -> None:
        wanted = {(mount.id, self._names.topic(mount, 'hold')) for mount in mounts}
        if wanted == self._services.keys():
            return
        for key in self._services.keys() - wanted:
            self._node.destroy_service(self._services.pop(key))
        for camera, name in wanted - self._services.keys():
            try:
                self._services[camera, name] = self._node.create_service(
                    SetBool, name, partial(self._answer, camera), callback_group=self._polled
                )
            except Exception as error:  # noqa: BLE001 - as when another type has that name
                self._faults.add(REFUSED, f'cannot offer {name}: {error}')
        self._turns = deque(self._services.values())

    def poll(self) -> None:
        for _ in range(min(len(self._turns), _POLLED_AT_ONCE)):
            self._turns.rotate(-1)
            try:
                self._serve(self._turns[-1])
            except RuntimeError as error:
                self._faults.add(REFUSED, f'could not answer {self._turns[-1].srv_name}: {error}')

    def _serve(self, service: Any) -> None:
        for _ in range(service.qos_profile.depth):
            with service.handle:
                request, header = service.handle.service_take_request(SetBool.Request)
            if header is None:
                return
            service.send_response(service.callback(request, SetBool.Response()), header)

    def _answer(self, camera: str, request: Any, response: Any) -> Any:
        self._hold(camera, request.data)
        response.success, response.message = True, 'held' if request.data else 'released'
        return response
