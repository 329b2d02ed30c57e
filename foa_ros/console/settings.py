"""The settings of the page's server, which are also its node's parameters."""

from dataclasses import dataclass

from foa_ros.model.settings import Settings, text, whole


@dataclass(frozen=True)
class ConsoleSettings(Settings):
    host: str = text('127.0.0.1', 'The address to listen on. Any but loopback needs a token.')
    port: int = whole(8080, 'Its port; 0 takes a free one, which the log names.', high=65535)
    token_env: str = text('FOA_CONSOLE_TOKEN', 'The environment variable that holds the token.')
