"""Text, YAML and JSON files as people have them, within fixed ceilings."""

from __future__ import annotations

import base64
import codecs
import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import yaml

from facto_planner.errors import InputError
from facto_planner.support.storage import write_atomically

MAX_FILE_BYTES = 256 * 2**20
MAX_DEPTH = 64
MAX_ALIASED_VALUES = 1_000_000  # values that a file's aliases repeat, counted as if written out

BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")
INTEGER = re.compile(r"[-+]?(0|[1-9][0-9]{0,17})")
DECIMAL = re.compile(r"[-+]?(([0-9]+\.[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?|[0-9]+[eE][-+]?[0-9]+)")
ECHO_CUT = re.compile(r"\.\.\.|.{128}\.\.\.|<(sequence type|array type|string length): .*>")
WORDS = {
    spelling: value
    for words, value in (
        (("", "~", "null"), None),
        (("true", "yes", "on"), True),
        (("false", "no", "off"), False),
        ((".inf", "+.inf"), float("inf")),
        (("-.inf",), -float("inf")),
        ((".nan", ".NaN"), float("nan")),
    )
    for word in words
    for spelling in (word, word.title(), word.upper())
}
STANDARD_TAG = "tag:yaml.org,2002:"
PLAIN_TAGS = {STANDARD_TAG + kind for kind in ("map", "seq", "python/tuple", "int", "float", "bool", "null")}
LOOKS_LIKE_SPACE = {"\t": "tabs", "\xa0": "no-break spaces"}
TOO_DEEP = f"It is nested more than the limit of {MAX_DEPTH} levels deep."


def read_bytes(path: Path, limit: int = MAX_FILE_BYTES) -> bytes:
    """The content of a file or a pipe."""
    try:
        with path.open("rb") as stream:
            if path.stat().st_size <= limit and len(content := stream.read(limit + 1)) <= limit:
                return content
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path}: {getattr(error, 'strerror', error)}.") from None
    raise InputError(f"{path} is larger than the limit of {limit >> 20} MB.")


def read_text(path: Path) -> str:
    """UTF-8, UTF-16 or UTF-32, or the encoding that an XML file declares. Every line ends in a plain newline."""
    return decode_text(read_bytes(path), path)


def decode_text(content: bytes, path: Path, errors: str = "strict") -> str:
    encoding = _encoding(content)
    try:
        text = content.decode(encoding, errors)
    except LookupError:
        raise InputError(f"{path} declares the unknown encoding {encoding!r}.") from None
    except UnicodeError as error:
        line = content.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(f"{path}: line {line} is not {encoding.upper()} text. Save the file as UTF-8.") from None
    return re.sub(r"\r\r?\n?", "\n", text.lstrip("\ufeff").rstrip("\0\x1a"))


def read_document(path: Path) -> Any:
    """The one YAML or JSON document of a file, as dicts, lists and scalars. An empty file gives None."""
    text = read_text(path)
    try:
        return _parse(text, is_json=path.suffix.lower() == ".json")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def write_bytes(path: Path, content: bytes) -> None:
    """Write atomically, making the folders on the way."""
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot write {path}: {getattr(error, 'strerror', error)}.") from None


def write_document(path: Path, document: Any) -> None:
    """Write JSON or YAML, by the file's ending, with every digit of every number."""
    if path.suffix.lower() == ".json":
        text = json.dumps(document) + "\n"
    else:
        text = yaml.dump(document, Dumper=_Dumper, sort_keys=False, default_flow_style=None, width=10_000)
    write_bytes(path, text.encode())


class _Dumper(yaml.SafeDumper):
    """Quotes text such as 1e3, which only some readers take for a number."""


_Dumper.add_implicit_resolver(STANDARD_TAG + "float", re.compile(f"({DECIMAL.pattern})$"), list("-+.0123456789"))


def _encoding(content: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return encoding
    if len(content) >= 2 and (content[0] == 0) != (content[1] == 0):
        return "utf-16-le" if content[0] else "utf-16-be"
    declared = XML_ENCODING.match(content)
    # A declaration that can be read as ASCII is not in UTF-16, whatever it says.
    return declared[1].decode() if declared and not declared[1].lower().startswith(b"utf") else "utf-8"


def _parse(text: str, is_json: bool) -> Any:
    """JSON's own parser is much quicker. What it rejects may still be YAML, which allows comments and bare keys."""
    try:
        document = json.loads(text, object_pairs_hook=_unique_keys)
    except RecursionError:
        raise InputError(TOO_DEEP) from None
    except InputError:
        raise
    except ValueError as error:
        try:
            return _YamlReader(text).only_document()
        except yaml.YAMLError as problem:
            raise InputError(f"It is not valid JSON: {error}." if is_json else _explain(problem, text)) from None
    level: list[Any] = [[document]]
    for _ in range(MAX_DEPTH + 1):
        contents = (node.values() if isinstance(node, dict) else node for node in level)
        level = [value for values in contents for value in values if isinstance(value, dict | list)]
    if level:
        raise InputError(TOO_DEEP)
    return document


def _explain(error: yaml.YAMLError, text: str) -> str:
    if not isinstance(error, yaml.MarkedYAMLError) or error.problem_mark is None:
        return f"It is not YAML text: {' '.join(str(error).split())}."
    number = error.problem_mark.line + 1
    nearby = "".join(text.split("\n", number)[max(number - 2, 0) : number])
    hints = [f" Write plain spaces, not {name}." for mark, name in LOOKS_LIKE_SPACE.items() if mark in nearby]
    cause = ", ".join(filter(None, (error.context, error.problem)))
    return f"Line {number} is not valid YAML: {cause}.{''.join(hints)}"


def _unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping: dict[str, Any] = {}
    for key, value in pairs:
        if key in mapping:
            raise InputError(f"The key {key!r} appears twice in one mapping.")
        mapping[key] = value
    return mapping


class _YamlReader:
    """Builds values from the parser's events. PyYAML's own builder is slower and has no ceilings."""

    def __init__(self, text: str) -> None:
        self.next_event: Callable[[], Any] = getattr(yaml, "CSafeLoader", yaml.SafeLoader)(text).get_event
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # the value, how many values it holds, and its depth
        self.values = self.aliased_values = self.deepest = 0

    def only_document(self) -> Any:
        document = None
        while not isinstance(event := self.next_event(), yaml.StreamEndEvent):
            if isinstance(event, yaml.NodeEvent) and (value := self._value(event, 0)) is not None:
                if document is not None and value != document:
                    raise _at(event, "a second message starts. Keep one, as `ros2 topic echo --once` does.")
                document = value
        return document

    def _value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event, depth)
        if event.anchor is None:
            return self._content(event, depth)
        values, deepest, self.deepest = self.values, self.deepest, depth
        value = self._content(event, depth)
        self.anchors[event.anchor] = value, self.values - values, self.deepest - depth
        self.deepest = max(self.deepest, deepest)
        return value

    def _alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            raise _at(event, f"the alias *{event.anchor} has no complete anchor before it.")
        value, size, height = self.anchors[event.anchor]
        self._reach(depth + height)
        self.values += size
        self.aliased_values += size
        if self.aliased_values > MAX_ALIASED_VALUES:
            raise _at(event, f"aliases repeat more than the limit of {MAX_ALIASED_VALUES:,} values.")
        return value

    def _content(self, event: Any, depth: int) -> Any:
        self.values += 1
        if event.tag is not None and event.tag not in PLAIN_TAGS:
            return _tagged(event)
        if isinstance(event, yaml.ScalarEvent):
            return _scalar(event)
        self._reach(depth + 1)
        if isinstance(event, yaml.MappingStartEvent):
            return self._mapping(depth + 1)
        items = []
        while not isinstance(event := self.next_event(), yaml.SequenceEndEvent):
            items.append(self._value(event, depth + 1))
        return items

    def _mapping(self, depth: int) -> dict[str, Any]:
        mapping: dict[str, Any] = {}
        while not isinstance(key := self.next_event(), yaml.MappingEndEvent):
            if not isinstance(key, yaml.ScalarEvent):
                raise _at(key, "a key must be plain text.")
            if key.value in mapping:
                raise _at(key, f"the key {key.value!r} appears twice in one mapping.")
            value = mapping[key.value] = self._value(self.next_event(), depth)
            if key.value == "<<" and not all(isinstance(source, dict) for source in _listed(value)):
                raise _at(key, "only mappings can be merged with <<.")
        for source in _listed(mapping.pop("<<", [])):
            mapping.update({name: value for name, value in source.items() if name not in mapping})
        return mapping

    def _reach(self, depth: int) -> None:
        if depth > MAX_DEPTH:
            raise InputError(TOO_DEEP)
        self.deepest = max(self.deepest, depth)


def _scalar(event: Any) -> Any:
    text = event.value
    if not event.style or event.tag:
        if INTEGER.fullmatch(text):
            return int(text)
        if DECIMAL.fullmatch(text):
            return float(text)
        if text in WORDS:
            return WORDS[text]
    if ECHO_CUT.fullmatch(text):
        raise _at(event, "`ros2 topic echo` cut the message short here. Record it again with --full-length alone.")
    return text


def _tagged(event: Any) -> Any:
    kind = event.tag.replace(STANDARD_TAG, "!!")
    if not isinstance(event, yaml.ScalarEvent) or kind not in ("!", "!!str", "!!binary"):
        raise _at(event, f"the tag {kind} is not supported.")
    try:
        return base64.b64decode(event.value) if kind == "!!binary" else event.value
    except ValueError:
        raise _at(event, "the !!binary value is not base64.") from None


def _listed(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _at(event: Any, cause: str) -> InputError:
    return InputError(f"Line {event.start_mark.line + 1}: {cause}")
