"""A case file's text, with its comments and strings taken out so that neither can pass for data."""

import codecs
import io
import re

from gridmerit.imports.marks import BYTE_ORDER_MARKS
from gridmerit.imports.matpower.messages import excerpt, refusal

# Stands for the line end after `...`: it counts as a line, but separates like a blank.
CONTINUED = "\v"
STRING = re.compile(r'"([0-9]+)"')

_OTHER_FORMATS = {
    b"MATLAB 5.0 MAT": "a binary MAT file; save the case with savecase('name.m', mpc)",
    b"MATLAB 7.3 MAT": "a binary MAT file; save the case with savecase('name.m', mpc)",
    b"PK\x03\x04": "a zip archive or a workbook; send the .m file itself",
    b"\x1f\x8b": "compressed with gzip; unpack it",
}
_BLANKS = "\v\f\ufeff\u00a0"
_OPENER = re.compile(r"""[%#"']|\.\.\.""")
_QUOTED = {"'": re.compile(r"'((?:[^'\n]++|'')*+)'"), '"': re.compile(r'"((?:[^"\n]++|"")*+)"')}
_BLOCK_EDGE = re.compile(r"^[ \t]*+[%#]([{}])[ \t]*+$", re.MULTILINE)
_COMMENT_LINE = re.compile(r"[ \t]*+[%#]")


class Source:
    """`code` keeps the file's line count, and has `"N"` in place of `strings[N]`."""

    def __init__(self, body: bytes) -> None:
        self._text = _decode(body)
        self.strings: list[str] = []
        self.code = self._strip()
        self._position, self._line = 0, 1

    def line_at(self, position: int) -> int:
        """Counts on from the last position asked for, so that a pass through the file takes linear time."""
        low, high = sorted((self._position, position))
        between = self.code.count("\n", low, high) + self.code.count(CONTINUED, low, high)
        self._line += between if position >= self._position else -between
        self._position = position
        return self._line

    def quote(self, position: int) -> str:
        """The code from here to the end of its line, for a message."""
        code = self.code[position : position + 200].partition("\n")[0]
        return excerpt(STRING.sub(lambda found: f"'{self._string(found[1])}'", code))

    def _string(self, number: str) -> str:
        return self.strings[int(number)][:200] if int(number) < len(self.strings) else number

    def _strip(self) -> str:
        text, code, position = self._text, io.StringIO(), 0
        while opener := _OPENER.search(text, position):
            start, mark = opener.start(), opener[0]
            code.write(text[position:start])
            if mark == "...":
                position = self._continuation_end(start)
                code.write(CONTINUED * text.count("\n", start, position))
            elif mark in "%#":
                position = self._comment_end(start)
                code.write("\n" * text.count("\n", start, position))
            elif mark == "'" and start and (text[start - 1].isalnum() or text[start - 1] in "_.)]}'\""):
                position = start + 1  # a transpose
                code.write(mark)
            else:
                position = self._take_string(start)
                code.write(f'"{len(self.strings) - 1}"')
        code.write(text[position:])
        return code.getvalue()

    def _take_string(self, start: int) -> int:
        mark = self._text[start]
        quoted = _QUOTED[mark].match(self._text, start)
        if quoted is None:
            rest = self._text[start : self._text.index("\n", start)]
            raise refusal(self._raw_line(start), f"the string {excerpt(rest)} is never closed; end it with {mark}.")
        self.strings.append(quoted[1].replace(mark * 2, mark))
        return quoted.end()

    def _continuation_end(self, start: int) -> int:
        """The start of the next line that is more than a comment."""
        position = self._text.index("\n", start) + 1
        while comment := _COMMENT_LINE.match(self._text, position):
            position = self._comment_end(comment.end() - 1) + 1
        return position

    def _comment_end(self, start: int) -> int:
        """The line end that closes a comment. `%{` and `%}` enclose a block only when alone on a line, and nest."""
        text = self._text
        line_start = text.rfind("\n", 0, start) + 1
        if not text.startswith("{", start + 1) or not _BLOCK_EDGE.match(text, line_start):
            return text.index("\n", start)
        depth = 0
        for edge in _BLOCK_EDGE.finditer(text, line_start):
            depth += 1 if edge[1] == "{" else -1
            if depth == 0:
                return edge.end()
        raise refusal(self._raw_line(start), "this block comment is never closed; end it with %} on a line of its own.")

    def _raw_line(self, position: int) -> int:
        return self._text.count("\n", 0, position) + 1


def _decode(body: bytes) -> str:
    """The text, with every line ended by a line feed."""
    for signature, description in _OTHER_FORMATS.items():
        if body.startswith(signature):
            raise refusal(1, f"this is not the text of a case file but {description}.")
    try:
        text = body.decode(_encoding(body))
    except UnicodeDecodeError as failure:
        if failure.encoding != "utf-8":
            raise refusal(1, f"the file starts as {failure.encoding} but is damaged; save it as UTF-8.") from None
        # Outside comments and names a case is ASCII, so a wrong guess of the code page changes no number.
        text = body.removeprefix(codecs.BOM_UTF8).decode("cp1252", errors="replace")
    text = text.rstrip("\x1a").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        line = text.count("\n", 0, text.index("\0")) + 1
        raise refusal(line, "a NUL byte shows that this is not a text file; send the case's .m file.")
    for blank in _BLANKS:
        text = text.replace(blank, " ")
    return text + "\n"


def _encoding(body: bytes) -> str:
    for mark, encoding in BYTE_ORDER_MARKS:
        if body.startswith(mark):
            return encoding
    if len(body) >= 4 and body[0:4:2].count(0) + body[1:4:2].count(0) == 2:
        return "utf-16-be" if body[0] == 0 else "utf-16-le"
    return "utf-8"
