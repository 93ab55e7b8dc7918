"""The line on which each key and each list entry of a TOML text stands."""

import re
import tomllib
from collections import Counter

_TOKEN = re.compile(
    r'''"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^"\\])*"|'''
    r"""'{3}.*?'{3,5}|'[^']*'|#[^\n]*|[][{}=,\n]|[^][{}=,\s#"']+""",
    re.DOTALL,
)
Path = tuple[str, ...]


def _key(spelling: str) -> Path:
    path, table = [], tomllib.loads(f"{spelling} = 0")
    while isinstance(table, dict):
        ((name, table),) = table.items()
        path.append(name)
    return tuple(path)


class _Scanner:
    def __init__(self, text: str) -> None:
        self.lines: dict[str, int] = {}
        self._tokens, line = [], 1
        for token in _TOKEN.findall(text + "\n"):
            if not token.startswith("#"):
                self._tokens.append((token, line))
            line += token.count("\n")
        self._tokens.reverse()

    def _next_is(self, *tokens: str) -> bool:
        return self._tokens[-1][0] in tokens

    def _skip(self, *tokens: str) -> None:
        while self._tokens and self._next_is(*tokens):
            self._tokens.pop()

    def _until(self, *ends: str) -> str:
        parts = []
        while not self._next_is(*ends):
            parts.append(self._tokens.pop()[0])
        return " ".join(parts)

    def _note(self, path: Path) -> None:
        for depth in range(1, len(path) + 1):
            self.lines.setdefault(".".join(path[:depth]), self._tokens[-1][1])

    def _pair(self, table: Path) -> None:
        path = table + _key(self._until("="))
        self._tokens.pop()
        self._value(path)

    def _value(self, path: Path) -> None:
        self._note(path)
        if not self._next_is("[", "{"):
            self._until(",", "]", "}", "\n")
            return
        is_list, index = self._tokens.pop()[0] == "[", 0
        self._skip("\n")
        while not self._next_is("]", "}"):
            self._value((*path, str(index))) if is_list else self._pair(path)
            self._skip(",", "\n")
            index += 1
        self._tokens.pop()

    def scan(self) -> None:
        table: Path = ()
        entries: Counter[Path] = Counter()
        self._skip("\n")
        while self._tokens:
            if self._next_is("["):
                self._tokens.pop()
                is_entry = self._next_is("[")
                self._skip("[")
                *parents, last = _key(self._until("]"))
                table = ()
                for name in parents:
                    table += (name, str(entries[*table, name] - 1)) if entries[*table, name] else (name,)
                table += (last,)
                if is_entry:
                    entries[table] += 1
                    table += (str(entries[table] - 1),)
                self._note(table)
                self._skip("]")
            else:
                self._pair(table)
            self._skip("\n")


def lines_of(text: str) -> dict[str, int]:
    """Line numbers by field, such as `flows.2.rate`. `text` must be valid TOML."""
    scanner = _Scanner(text)
    scanner.scan()
    return scanner.lines


def line_of(field: str, lines: dict[str, int]) -> int | None:
    """A field that is missing from the text has the line of the entry that lacks it."""
    while field and field not in lines:
        field = field.rpartition(".")[0]
    return lines.get(field)
