"""A section of the project file under way: its settings, the evidence for each, and its open questions."""

import json
import re
import textwrap
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from pmmodel.common.display import printable
from pmmodel.settings.hints import QUESTION

Key = str | tuple[str, str]
Value = str | float | bool | Sequence[str]
Ask = Callable[[str, Sequence[str]], int | None]
"""From a question and its answers to the place of the one chosen, or None to leave it open."""

_WIDTH = 120


def nobody(question: str, answers: Sequence[str]) -> None:
    return None


@dataclass
class _Question:
    text: str
    answers: Mapping[str, Mapping[Key, Value]]
    stops_the_plan: bool


@dataclass
class _Setting:
    value: Value
    why: str


@dataclass
class _List:
    groups: list[tuple[str, list[str]]] = field(default_factory=list)  # each with the reason for its values


class Section:
    """`subject` is what a question on the terminal is said to be about."""

    def __init__(self, heading: str, about: str = "", ask: Ask = nobody, subject: str = "") -> None:
        self.heading, self.about, self._ask, self._subject = heading, about, ask, subject
        self._lines: dict[Key | int, _Setting | _List | _Question | str] = {}

    def set(self, key: Key, value: Value, why: str = "") -> None:
        self._lines[key] = _Setting(value, why)

    def extend(self, key: Key, values: Sequence[str], why: str) -> None:
        if values:
            listed = self._lines.setdefault(key, _List())
            assert isinstance(listed, _List)
            listed.groups.append((why, list(values)))

    def remark(self, text: str) -> None:
        self._add(text)

    def ask(self, question: str, answers: Sequence[str]) -> str | None:
        """On the terminal only."""
        place = self._ask(f"{self._subject}: {question}" if self._subject else question, answers)
        return None if place is None else answers[place]

    def choose(self, question: str, answers: Mapping[str, Mapping[Key, Value]], must: bool = True) -> str | None:
        """Apply the settings of the answer given. Without one, all stand in the file as comments."""
        if (answer := self.ask(question, list(answers)) if answers else None) is None:
            self._add(_Question(question, answers, must))
            return None
        for key, value in answers[answer].items():
            self.set(key, value, f"{question} You said: {answer}.")
        return answer

    def leave_open(self, question: str) -> None:
        self._add(_Question(question, {}, True))

    def _add(self, line: _Question | str) -> None:
        self._lines[1 + max((key for key in self._lines if isinstance(key, int)), default=0)] = line

    @property
    def questions(self) -> list[str]:
        """Those that stop the plan."""
        return [own.text for own in self._lines.values() if isinstance(own, _Question) and own.stops_the_plan]

    def text(self, numbers: Iterator[int]) -> str:
        """`numbers` are for its questions."""
        lines = [*_comment(self.about), *filter(None, [self.heading])]
        for key, line in self._lines.items():
            if isinstance(line, str):
                lines += _comment(line)
            elif isinstance(line, _Question):
                lines += _question(line, numbers)
            elif isinstance(key, int):
                raise AssertionError(key)
            elif isinstance(line, _Setting):
                lines += _setting(key, line)
            else:
                groups = ([*_comment(why, "    "), *_items(values)] for why, values in line.groups)
                lines += [f"{_key(key)} = [", *(text for group in groups for text in group), "]"]
        return "\n".join(lines)


def heading(*names: str) -> str:
    return f"[{'.'.join(map(_name, names))}]"


def _setting(key: Key, setting: _Setting) -> list[str]:
    line = f"{_key(key)} = {_value(setting.value)}"
    if setting.why and len(beside := f"{line:<30}  # {printable(setting.why)}") <= _WIDTH:
        return [beside]
    if len(line) > _WIDTH and isinstance(setting.value, list):
        return [*_comment(setting.why), f"{_key(key)} = [", *_items(setting.value, packed=True), "]"]
    return [*_comment(setting.why), line]


def _question(question: _Question, numbers: Iterator[int]) -> list[str]:
    if question.stops_the_plan:
        lines = [f"{QUESTION}{next(numbers)} = {_value(question.text)}"]
    else:
        lines = _comment(f"A question that can wait: {question.text}")
    for answer, settings in question.answers.items():
        stated = [f"{_key(key)} = {_value(value)}" for key, value in settings.items()]
        lines += [f"# {line}  # {printable(answer)}" for line in stated] or _comment(f"Or change nothing: {answer}")
    return lines


def _items(values: Sequence[str], packed: bool = False) -> list[str]:
    lines: list[str] = []
    for item in (f"{_value(value)}," for value in values):
        if packed and lines and len(lines[-1]) + len(item) < _WIDTH:
            lines[-1] += f" {item}"
        else:
            lines.append(f"    {item}")
    return lines


def _comment(text: str, indent: str = "") -> list[str]:
    start = f"{indent}# "
    return textwrap.wrap(printable(text), _WIDTH, initial_indent=start, subsequent_indent=start, break_on_hyphens=False)


def _key(key: Key) -> str:
    return key if isinstance(key, str) else ".".join(map(_name, key))


def _name(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Value) -> str:
    if isinstance(value, str):
        if "\\" in value and "'" not in value and value.isprintable():
            return f"'{value}'"
        quoted = json.dumps(value, ensure_ascii=False)
        return "".join(sign if sign.isprintable() else f"\\U{ord(sign):08X}" for sign in quoted)
    if isinstance(value, int | float):
        return json.dumps(value if isinstance(value, bool) or value % 1 else int(value))
    return f"[{', '.join(map(_value, value))}]"
