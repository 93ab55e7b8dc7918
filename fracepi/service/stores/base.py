"""What every store does. Values are sealed with a checksum, so that a damaged one counts as missing."""

import hashlib
import zlib
from abc import ABC, abstractmethod

_FORMAT_VERSION = b"1"
_SEAL_BYTES = 5


def _seal(name: str, value: bytes | memoryview) -> bytes:
    return _FORMAT_VERSION + zlib.crc32(value, zlib.crc32(name.encode())).to_bytes(4)


def _name(key: str) -> str:
    return hashlib.sha256(key.encode(errors="surrogatepass")).hexdigest()[:40]


class Store(ABC):
    """Bytes that expire, under any text as key. A store that is down or full raises Unavailable."""

    def get(self, key: str) -> bytes | None:
        name = _name(key)
        sealed = self._read(name)
        if sealed is None or sealed[:_SEAL_BYTES] != _seal(name, memoryview(sealed)[_SEAL_BYTES:]):
            return None
        return sealed[_SEAL_BYTES:]

    def put(self, key: str, value: bytes, seconds: float) -> None:
        name = _name(key)
        self._write(name, _seal(name, value) + value, seconds)

    def add(self, key: str, value: bytes, seconds: float) -> bool:
        """Put, unless the key is there already. Of several callers at once, one succeeds."""
        name = _name(key)
        return self._write_new(name, _seal(name, value) + value, seconds)

    def has(self, key: str) -> bool:
        """Whether the key is there, without reading or checking its value."""
        return self._exists(_name(key))

    def delete(self, key: str) -> None:
        self._remove(_name(key))

    @abstractmethod
    def _read(self, name: str) -> bytes | None: ...

    @abstractmethod
    def _write(self, name: str, sealed: bytes, seconds: float) -> None: ...

    @abstractmethod
    def _write_new(self, name: str, sealed: bytes, seconds: float) -> bool: ...

    @abstractmethod
    def _exists(self, name: str) -> bool: ...

    @abstractmethod
    def _remove(self, name: str) -> None: ...
