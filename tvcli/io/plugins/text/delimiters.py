"""Find a table's delimiter."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from tvcli.errors import TvcliError
from tvcli.io.plugins.text.numbers import has_commas_only_in_numbers, is_gap, is_number
from tvcli.io.plugins.text.table import COMMENT_MARKS, ONE_COLUMN, SAMPLE_BYTES, SPACES, Table

_SAMPLE_LINES = 200


def find_delimiter(lines: Table) -> str:
    """The first delimiter that splits most rows. Commas come late, since they may mark decimals."""
    if declared := re.fullmatch(r'"?sep=([^"\r\n])"?[\r\n]*', lines.text(0)):
        return declared[1]
    tail = _tail(lines)
    fallback = None
    for delimiter in ("\t", ";", "|", ",", SPACES):
        if delimiter != SPACES and delimiter.encode() not in tail.data:
            continue
        table = tail.delimited(delimiter)
        texts = [text for text in _texts(table, range(len(table))) if re.search(r"\d", text)]
        try:
            rows = table.split(texts)
        except TvcliError:  # Under the wrong delimiter, a long row is one overlong cell.
            continue
        split_rows = sum(len(cells) > 1 for cells in rows)
        if split_rows <= len(rows) / 2:
            continue
        if delimiter == SPACES:
            is_regular = 2 * max(Counter(map(len, rows)).values()) > len(rows)
            return fallback or (SPACES if is_regular else ONE_COLUMN)
        if delimiter == "," and _commas_are_in_numbers(lines, texts):
            continue
        # A delimiter that sets no number apart, and that the first line lacks, is part of a note.
        if delimiter in lines.text(0) or any(is_number(c.strip()) for row in rows for c in row):
            return delimiter
        fallback = fallback or delimiter
    return fallback or ONE_COLUMN


def _texts(table: Table, rows: Iterable[int]) -> Iterator[str]:
    return (text for text in map(table.text, rows) if _has_content(text))


def _has_content(text: str) -> bool:
    text = text.strip()
    is_comment = text.startswith(COMMENT_MARKS) and not is_gap(re.split(r"[\s,;|]", text)[0])
    return bool(text) and not is_comment


def _tail(lines: Table) -> Table:
    """The last lines with a digit or a quote in them. Titles and settings are at the other end."""
    found, size = [], 0
    for text in _texts(lines, reversed(range(len(lines)))):
        if re.search(r'[\d"]', text):
            found.append(text.rstrip("\r\n") + "\n")
            size += len(text)
        if len(found) == _SAMPLE_LINES or (size > SAMPLE_BYTES and len(found) >= 8):
            break
    return Table.of_lines("".join(reversed(found)).encode())


def _commas_are_in_numbers(lines: Table, sample: list[str]) -> bool:
    """Whether every comma lies inside a number such as 1,5, rather than between two columns."""
    rows = [text.split() for text in sample if has_commas_only_in_numbers(text)]
    titles = 3 if len(sample) < _SAMPLE_LINES else 0  # A short file's sample includes its top.
    if len(rows) < len(sample) - titles or "," not in "".join(map("".join, rows)):
        return False
    width = Counter(map(len, rows)).most_common(1)[0][0]
    # A row such as "0,5 1,25" has numbers with blanks between them.
    if any(len(words) > 1 and "," in "".join(words) and _are_values(words) for words in rows):
        return True
    # A header decides, by having commas between its names or by having one name for each number.
    header = _last_words_above_numbers(lines)
    if header and len(Table.of_lines(header.encode()).delimited(",").cells(0)) > 1:
        return False
    if header and (width in (1, len(header.split())) or header.startswith('"')):
        return True
    # Whole numbers have no leading zeros, and each row of two columns would have a comma.
    texts = (" ".join(words) for words in rows if len(words) == width)
    return any(re.search(r",0\d", text) or "," not in text for text in texts)


def _last_words_above_numbers(lines: Table) -> str:
    """The last line of words before the first number with a comma, or "" if there is none."""
    found = ""
    for text in _texts(lines, range(len(lines))):
        if "," in text and has_commas_only_in_numbers(text):
            break
        if not _are_values(text.split()):
            found = text
    return found


def _are_values(words: list[str]) -> bool:
    return all(is_number(word) or is_gap(word) for word in words)
