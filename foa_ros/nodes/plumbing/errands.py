"""Carry the page's orders to the assigner and the simulator, and bring back their answers."""

from collections import deque
from collections.abc import Callable, Generator
from concurrent.futures import Future
from time import monotonic
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray, KeyValue
from geometry_msgs.msg import PointStamped
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.node import Node
from rclpy.parameter import Parameter
from std_srvs.srv import SetBool

from foa_ros.console.board import Board
from foa_ros.console.requests import MISHAPS, Answer, Mishap, Request
from foa_ros.messages import inputs
from foa_ros.model.observations import Click, Hold, Priority
from foa_ros.nodes.plumbing import events
from foa_ros.nodes.plumbing.outgoing import header

_PATIENCE = 4.0  # seconds for one order
_AGAIN = 0.5  # seconds after which a call is repeated; a first answer can be lost in discovery
_SIM_PERIOD = 1.0

Steps = Generator[None, None, Any]  # yields while it waits
Errand = tuple[Steps, 'Future[Answer]', float]  # and until when


class Errands:
    """To each of the two in the order in which they came. `give` is for any thread."""

    def __init__(self, node: Node, board: Board) -> None:
        self._node, self._board = node, board
        self._priorities = node.create_publisher(KeyValue, inputs.PRIORITY.name, 10)
        self._clicks = node.create_publisher(PointStamped, inputs.CLICK.name, 10)
        node.create_subscription(DiagnosticArray, events.TOPIC, self._hear, events.DEPTH)
        self._get = node.create_client(GetParameters, 'sim/get_parameters')
        self._set = node.create_client(SetParameters, 'sim/set_parameters')
        self._holds: dict[str, Any] = {}
        self._to_assigner: deque[Errand] = deque()
        self._to_simulator: deque[Errand] = deque()
        self._answers: deque[dict[str, str]] = deque(maxlen=100)
        self._watch = self._watch_simulator()

    def give(self, request: Request) -> 'Future[Answer]':
        future: Future[Answer] = Future()
        queue = self._to_simulator if isinstance(request, Mishap) else self._to_assigner
        queue.append((self._carry(request), future, monotonic() + _PATIENCE))
        return future

    def advance(self) -> None:
        next(self._watch)
        for queue in (self._to_assigner, self._to_simulator):
            while queue and (answer := _advanced(queue[0][0], queue[0][2])):
                queue.popleft()[1].set_result(answer)

    def _hear(self, message: DiagnosticArray) -> None:
        for status in message.status:
            if 'order' in (values := {item.key: item.value for item in status.values}):
                self._answers.append(values | {'message': status.message})

    def _carry(self, request: Request) -> Steps:
        if isinstance(request, Mishap):
            return (yield from self._befall(request))
        if self._board.is_stale:
            raise ValueError('the assigner is silent, so the order was not sent')
        if isinstance(request, Hold):
            return (yield from self._hold(request))
        if isinstance(request, Click):
            request = Click((*(request.point or ()), float(self._board.picture['ground']))[:3])
        publisher, message = self._message(request)
        yield from _until(publisher.get_subscription_count)
        self._answers.clear()
        publisher.publish(message)
        heard = yield from _until(lambda: [a for a in self._answers if _is_for(request, a)])
        return Answer(heard[0].get('followed') == 'true', heard[0]['message'])

    def _message(self, order: Priority | Click) -> tuple[Any, Any]:
        if isinstance(order, Priority):
            return self._priorities, KeyValue(key=order.target, value=order.value)
        click = PointStamped(header=header(self._board.picture['frame'], 0))
        click.point.x, click.point.y, click.point.z = order.point or ()
        return self._clicks, click

    def _hold(self, order: Hold) -> Steps:
        if not (name := self._camera(order.camera).get('hold')):
            raise ValueError(f'{order.camera} has no head that the assigner commands')
        if name not in self._holds:
            self._holds[name] = self._node.create_client(SetBool, name)
        response = yield from _call(self._holds[name], SetBool.Request(data=order.held))
        return Answer(response.success, f'{order.camera} is {response.message}')

    def _camera(self, name: str) -> Any:
        if (camera := self._board.camera(name)) is None:
            raise ValueError(f'no camera is called {name!r}')
        return camera

    def _befall(self, mishap: Mishap) -> Steps:
        if self._board.simulator is None:
            raise ValueError('no simulator is running')
        self._camera(mishap.camera)
        now = yield from self._mishaps()
        names = [c for c in now[mishap.kind] if c != mishap.camera] + [mishap.camera] * mishap.on
        change = Parameter(MISHAPS[mishap.kind], Parameter.Type.STRING_ARRAY, names)
        request = SetParameters.Request(parameters=[change.to_parameter_msg()])
        if not (result := (yield from _call(self._set, request)).results[0]).successful:
            raise ValueError(f'the simulator refuses: {result.reason}')
        self._board.simulator = now | {mishap.kind: names}
        words = {'blind': ('sees again', 'is blinded'), 'knock': ('is put back', 'is knocked')}
        return Answer(True, f'{mishap.camera} {words[mishap.kind][mishap.on]}')

    def _mishaps(self) -> Steps:
        response = yield from _call(self._get, GetParameters.Request(names=[*MISHAPS.values()]))
        lists = (list(value.string_array_value) for value in response.values)
        return dict(zip(MISHAPS, lists, strict=False))

    def _watch_simulator(self) -> Steps:
        """Another node that is called `sim` lacks these parameters."""
        while True:
            asking, until, found = self._mishaps(), monotonic() + _PATIENCE, None
            try:
                while self._get.service_is_ready() and monotonic() < until:
                    yield next(asking)
            except StopIteration as end:
                found = end.value
            asking.close()
            if not self._to_simulator:  # whose answer may be newer
                self._board.simulator = found or None
            due = monotonic() + _SIM_PERIOD
            while monotonic() < due:
                yield


def _advanced(steps: Steps, until: float) -> Answer | None:
    try:
        if monotonic() < until:
            return next(steps)
        steps.close()
        return Answer(False, 'no answer came, so the order may not have been followed')
    except StopIteration as end:
        return Answer(*end.value)
    except Exception as error:  # noqa: BLE001 - a node survives any order
        return Answer(False, str(error))


def _is_for(order: Priority | Click, answer: dict[str, str]) -> bool:
    """Others give orders too."""
    is_same = (answer['order'], answer.get('given', '')) == (order.kind, order.given)
    return is_same and (isinstance(order, Click) or answer.get('target', '') == order.target)


def _until(condition: Callable[[], Any]) -> Steps:
    while not (value := condition()):
        yield
    return value


def _call(client: Any, request: Any) -> Steps:
    """All these calls may be made twice."""
    yield from _until(client.service_is_ready)
    calls, due = list[Any](), 0.0
    try:
        while not any(call.done() for call in calls):
            if monotonic() >= due:
                calls, due = [*calls, client.call_async(request)], monotonic() + _AGAIN
            yield
        return next(call.result() for call in calls if call.done())
    finally:
        for call in (call for call in calls if not call.done()):
            client.remove_pending_request(call)
