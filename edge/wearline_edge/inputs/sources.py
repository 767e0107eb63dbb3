"""Keeps an input open, and gives the agent what it brings."""

from ..units import SECOND_US

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Protocol

    from ..interfaces import Channel, Platform
    from .config import InputConfig
    from .lines import Sample

    class Receiver(Protocol):
        """What a source needs of the agent."""

        def receive(self, data: bytes) -> None: ...
        def take(self, sample: Sample) -> None: ...
        def interrupted(self) -> None: ...
        def reject(self, reason: str, detail: str) -> None: ...
        def warn(self, kind: str, detail: str) -> None: ...


_FIRST_RETRY_US = SECOND_US // 5
_LONGEST_RETRY_US = 10 * SECOND_US


class ChannelSource:
    """Lines from a channel. One that fails is opened again with back-off; the counters go on."""

    def __init__(self, channel: "Channel", config: "InputConfig", platform: "Platform"):
        self._channel, self._config, self._platform = channel, config, platform
        self._is_open = self._is_up = False
        self._retry_at_us, self._retry_us = 0, _FIRST_RETRY_US
        self.once = False  # end with the first loss
        self.ended = False

    def pump(self, agent: "Receiver") -> bool:
        """False if there was nothing to read, so that the caller may rest."""
        try:
            if not self._is_open:
                if self._platform.steady_us() < self._retry_at_us:
                    return False
                self._channel.open()
                self._is_open = True
                self._opened(agent)
            data = self._channel.read()
            self._serve(agent, data)
        except EOFError:
            self.ended = True
            agent.receive(b"\n")
            return False
        except OSError as error:
            self._fail(agent, f"{self._config.address}: {error}")
            return False
        if self._is_up:
            self._retry_us = _FIRST_RETRY_US
        return bool(data)

    def close(self) -> None:
        if self._is_open:
            self._is_open = False
            self._channel.close()

    def _opened(self, agent: "Receiver") -> None:
        if self._config.kind != "file":
            agent.interrupted()

    def _serve(self, agent: "Receiver", data: bytes) -> None:
        if data:
            self._is_up = True
            agent.receive(data)

    def _fail(self, agent: "Receiver", detail: str) -> None:
        self.close()
        self.ended = self._is_up and self.once
        if not self._is_up:
            agent.warn("input_missing", detail + "; trying again")
        elif not self.once:
            agent.reject("input_lost", detail)
        self._is_up = False
        self._retry_at_us = self._platform.steady_us() + self._retry_us
        self._retry_us = min(2 * self._retry_us, _LONGEST_RETRY_US)
