"""Read an analysis file, TOML or JSON, as people's editors save it."""

import json
import re
import tomllib
from contextlib import suppress
from pathlib import Path
from typing import Any

from ittc_qs.errors import InputError
from ittc_qs.limits import ANALYSIS_BYTES

_NOT_TEXT = (
    "This is not an analysis file, which is TOML or JSON text. "
    "To analyse a table, name it under [data] in an analysis file."
)


def read_analysis(path: Path, notes: list[str] | None = None) -> dict[str, Any]:
    """The keys in the file at `path`. A guess at its encoding is appended to `notes`."""
    try:
        with path.open("rb") as file:
            content = file.read(ANALYSIS_BYTES.value + 1)
    except FileNotFoundError:
        raise InputError(f"There is no file “{path}”.") from None
    except (OSError, ValueError) as error:
        cause = "It is a folder" if path.is_dir() else getattr(error, "strerror", None) or error
        raise InputError(f"“{path}” cannot be read. {cause}.") from None
    return parse_analysis(content, notes)


def parse_analysis(content: bytes | str, notes: list[str] | None = None) -> dict[str, Any]:
    """The content tells TOML from JSON, whatever the file is called."""
    ANALYSIS_BYTES.check(len(content), "The analysis file")
    text = content if isinstance(content, str) else _decode(content, [] if notes is None else notes)
    text = re.sub(r"\r\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a\0"))
    if not text.strip():
        raise InputError("The analysis file is empty.")
    if "\0" in text:
        raise InputError(_NOT_TEXT)
    try:
        analysis = _json(text) if re.match(r"\s*(\{|\[\s*[{\]]|//|/\*)", text) else _toml(text)
    except RecursionError:
        raise InputError("The analysis file has brackets nested too deeply to read.") from None
    except InputError:
        raise
    except ValueError:  # Python refuses to read a whole number of thousands of digits
        raise InputError("The analysis file holds a number too long to read.") from None
    if not isinstance(analysis, dict):
        raise InputError('An analysis in JSON is one object, such as {"method": "budget", …}, not a list.')
    return analysis


def _decode(content: bytes, notes: list[str]) -> str:
    if b"\0" not in content:
        with suppress(UnicodeDecodeError):
            return content.decode()
    from ittc_qs.tables.decoding import TextFile
    from ittc_qs.tables.wording import Notes

    guesses = Notes()
    try:
        file = TextFile(content, None, guesses)
        text = "\n".join(line for _, line in file.lines())
    except InputError:
        raise InputError(_NOT_TEXT) from None
    if guesses.assumptions or guesses.warnings:
        notes.append(
            f"The analysis file is not clean UTF-8, and was read as {file.encoding} by a guess. "
            "If a name looks wrong, save it as UTF-8."
        )
    return text


def _json(text: str) -> Any:
    def once_each(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        keys: dict[str, Any] = {}
        for key, value in pairs:
            if key in keys:
                raise InputError(f"The key “{key}” is given twice. Keep one.")
            keys[key] = value
        return keys

    try:
        return json.loads(text, object_pairs_hook=once_each)
    except json.JSONDecodeError as error:
        hint = ""
        comma = text.rfind(",", 0, error.pos + 1)  # Python 3.13 points at it, and earlier ones past it
        if (trailing := re.match(r",\s*[]}]", text[max(comma, 0) :])) and error.pos < comma + trailing.end():
            hint = "Remove the comma before the closing bracket."
        elif text.startswith(("//", "/*", "#"), error.pos):
            hint = "JSON has no comments; TOML has."
        raise _syntax_error("JSON", error.msg, text, error.lineno, error.colno, hint) from None


def _toml(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        cause, _, place = str(error).rpartition(" (at ")
        numbers = [int(number) for number in re.findall(r"\d+", place)]
        if "=" not in text and "[" not in text:
            raise InputError(_NOT_TEXT) from None
        line, column = numbers or (text.count("\n") + 1, len(text.rpartition("\n")[2]) + 1)
        twice = re.match("Cannot (overwrite|declare|redefine|mutate)|Duplicate", cause)
        hint = "A key or a [section] is given twice. Keep one." if twice else ""
        raise _syntax_error("TOML", cause, text, line, column, hint) from None


# What the faulty line looks like, and what to do about it. The first that fits is offered.
_HINTS = (
    (r"^```", "Remove the lines of backticks."),
    (r"[“”‘’„]", "Use straight quotes (\"), not a word processor's curly ones."),
    (r"\u00a0", "The line holds a non-breaking space. Type an ordinary one."),
    (r"[=:\[,]\s*[−–]", "Type a minus sign as a plain hyphen (-)."),
    (r'"[^"]*\\', "In a path, write / or \\\\ for each backslash."),
    (r"=\s*-?\d+,\d", "Write a decimal point, not a comma."),
    (r"[=:\[,]\s*-?\.\d|\d\.(\s|,|\]|\}|$)", "Write a digit on both sides of the decimal point: 0.5, 2.0."),
    (r"[=:]\s*[\d.]+\s*%", 'Put a percentage in quotes: "0.1 %".'),
    (r"[=:]\s*(True|False|TRUE|FALSE)\b", "Write true and false in small letters."),
    (
        r"(^|[{,])\s*[\w]*[^\x00-\x7f][\w]*\s*=",
        'Put a name that has letters beyond A to Z in quotes: "ρ" = …',
    ),
    (r"=\s*(?!true|false|inf|nan)[^\W\d]", 'Put text in quotes: unit = "m/s".'),
    (r"\{[^}]*$|,\s*\}", "In TOML, { … } stays on one line and has no comma before the closing brace."),
)


def _syntax_error(language: str, cause: str, text: str, line: int, column: int, hint: str) -> InputError:
    typed = text.split("\n")[line - 1]
    start = max(0, column - 80)
    excerpt = typed[start : start + 160]
    fitting = (advice for pattern, advice in _HINTS if re.search(pattern, excerpt))
    hint = hint or next((advice for advice in fitting if language == "TOML" or "TOML" not in advice), "")
    message = (
        f"The analysis file is not valid {language} at line {line}, column {column}: {cause}. {hint}".strip()
    )
    shown = "".join(c if c.isprintable() else " " for c in excerpt).strip()
    return InputError(f"{message}\n    {shown}" if shown else message)
