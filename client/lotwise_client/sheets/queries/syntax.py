"""Finds the names in a query, and puts a check around each operand that must be a number or a date.

Left to itself, SQLite takes "4 boxes" for 4 and "n/a" for 0, makes 3 of 7 / 2, and reads a misspelt name in double
quotes as text. This is no parser of SQL: it knows only brackets, operands and the operators between them.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field

_TOKEN = re.compile(
    r"""(?P<space>\s+|--[^\n]*|/\*.*?(?:\*/|\Z))|(?P<text>[xX]?'(?:[^']|'')*+')"""
    r"""|(?P<quoted>"(?:[^"]|"")*+"|`(?:[^`]|``)*+`|\[[^\]]*\])"""
    r"""|(?P<number>0[xX][\da-fA-F]+|(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)|(?P<word>[^\W\d][\w$]*)"""
    r"""|(?P<sign>\|\||->>?|[<>!=]=|<>|<<|>>|[^'"`\[])""",
    re.DOTALL,
)
_KEYWORDS = re.compile(
    "ALL|AND|AS|BETWEEN|BY|CASE|COLLATE|CROSS|DISTINCT|ELSE|ESCAPE|EXCEPT|EXISTS|FROM|GLOB|GROUP|HAVING|IN|INNER|"
    "INTERSECT|IS|ISNULL|JOIN|LIKE|LIMIT|MATERIALIZED|NATURAL|NOT|NOTNULL|OFFSET|ON|OR|ORDER|SELECT|THEN|UNION|USING|"
    "VALUES|WHEN|WHERE|WITH",
    re.IGNORECASE,
)
_ARITHMETIC = ("+", "-", "*", "/", "%")
_ORDERING = ("<", "<=", ">", ">=")
_OF_NUMBERS = ("SUM", "TOTAL", "AVG", "ABS", "ROUND")
_DATE_ARGUMENT = {"DATE": 0, "TIME": 0, "DATETIME": 0, "JULIANDAY": 0, "UNIXEPOCH": 0, "STRFTIME": 1}
_TABLE_FUNCTION = re.compile("JSONB?_(?:EACH|TREE)|GENERATE_SERIES")
_DEEPEST = 50
_LONGEST = 20_000


class BadSyntax(Exception):
    pass


@dataclass(eq=False)
class _Term:
    """A token or, with `parts`, what stands in brackets, in CASE and END, or together as one operand."""

    kind: str
    text: str = ""  # keywords and words in capitals
    parts: list["_Term"] = field(default_factory=list)
    name: str = ""  # of a table or a column, without its table's
    check: str = ""  # "number", "divisor" or "date"
    counts_empty: bool = False  # an empty cell here is worth a note


class Query:
    def __init__(self, sql: str) -> None:
        """Raises BadSyntax."""
        if len(sql) > _LONGEST:
            raise BadSyntax(f"it is longer than the limit of {_LONGEST:,} characters")
        self._top = _Term("group", parts=_nested(_tokens(sql)))
        for call in (term.parts[0] for term in _walk(self._top) if term.kind == "call"):
            if _TABLE_FUNCTION.fullmatch(call.text):  # SQLite would report an attempt to write
                advice = "To make several rows of one cell, use WITH RECURSIVE"
                raise BadSyntax(f"{call.name} gives a table, and no such function can be used here. {advice}")
        groups = [term.parts for term in _walk(self._top) if term.kind == "group"]
        self._triples = [each for parts in groups for each in _with_neighbours(parts)]
        self.names = list(dict.fromkeys(term.name for term in _walk(self._top) if term.name))
        self.sources = [  # what may name a table
            term.name
            for before, term, _ in self._triples
            if term.name and before.text in ("FROM", "JOIN", "IN", ",", "(")
        ]
        self.reads_all = any(
            term.text in ("NATURAL", ".*") or (term.text == "*" and before.text in ("SELECT", "DISTINCT", "ALL", ","))
            for before, term, _ in self._triples
        )

    def aliases(self) -> Iterator[tuple[str, str]]:
        """Yields each bare column that is selected under another name, with that name."""
        yield from ((a.name, b.name) for a, term, b in self._triples if term.text == "AS" and a.name and b.name)

    def joined(self) -> set[str]:
        """Returns the columns that are joined on, or joined into text."""
        names = {each.name for a, term, b in self._triples if term.text == "=" and a.name and b.name for each in (a, b)}
        for before, term, _ in self._triples:
            if before.text == "USING" or any(part.text == "||" for part in term.parts):
                names |= {part.name for part in term.parts}
        return names - {""}

    def computed(self) -> set[str]:
        """Returns the columns that stand beside a number, or in arithmetic or an ordering."""
        return {
            term.name
            for before, sign, after in self._triples
            for term, other in ((before, after), (after, before))
            if term.name
            and _is_operand(other)
            and (sign.text in (*_ARITHMETIC, *_ORDERING) or (other.kind == "number" and sign.text in ("=", "<>", "!=")))
        }

    def guarded(self, numbers: Collection[str], dates: Collection[str]) -> str:
        """Returns the SQL with its checks. The names of the columns of numbers and of dates are in lower case."""
        for before, term, after in self._triples:
            if term.text in _ARITHMETIC and _is_operand(after):
                for operand in filter(_is_operand, (before, after)):
                    operand.check, operand.counts_empty = operand.check or "number", True
                after.check = "divisor" if term.text in ("/", "%") else after.check
        for term in _walk(self._top):
            if term.kind == "call":
                _check_arguments(term.parts[0].text, term.parts[1].parts[1:-1])
            elif term.kind == "group":
                for operands in _compared(term.parts):
                    _check_alike(operands, numbers, dates)
        return _written(self._top)


def _tokens(sql: str) -> Iterator[_Term]:
    position = 0
    while position < len(sql):
        if not (match := _TOKEN.match(sql, position)):
            raise BadSyntax(f"the {sql[position]} in line {sql.count(chr(10), 0, position) + 1} is not closed")
        kind, text, position = match.lastgroup or "", match[0], match.end()
        if kind == "quoted":
            yield _Term(kind, name=text[1:-1].replace(2 * text[-1], text[-1]))
        elif kind == "word":
            yield _Term("keyword", text.upper()) if _KEYWORDS.fullmatch(text) else _Term(kind, text.upper(), name=text)
        elif kind != "space":
            yield _Term(kind, text)


def _nested(tokens: Iterator[_Term]) -> list[_Term]:
    open_groups: list[list[_Term]] = [[]]
    for token in tokens:
        if token.text in ("(", "CASE"):
            open_groups.append([token])
            if len(open_groups) > _DEEPEST:
                raise BadSyntax(f"its brackets are more than {_DEEPEST} deep")
        elif open_groups[1:] and (open_groups[-1][0].text, token.text) in (("(", ")"), ("CASE", "END")):
            parts = [*_operands(open_groups.pop()), _Term("keyword", token.text)]
            open_groups[-1].append(_Term("group", parts=parts))
        else:
            open_groups[-1].append(token)
    if open_groups[1:]:
        raise BadSyntax("a CASE has no END" if open_groups[-1][0].text == "CASE" else "a bracket is not closed")
    return _operands(open_groups[0])


def _operands(terms: list[_Term]) -> list[_Term]:
    """Joins the terms of each operand: table.column, a call with its FILTER and OVER, and a chain of ||."""
    joined: list[_Term] = []
    for term in terms:
        last, before = (joined[-n] if len(joined) >= n else _Term("") for n in (1, 2))
        if last.text == "." and before.name and (term.name or term.text == "*"):
            whole = _Term("column", parts=[*(before.parts or [before]), last, term], name=term.name)
            joined[-2:] = [whole if term.name else _Term("sign", ".*", whole.parts)]
        elif before.kind == "call" and last.text in ("FILTER", "OVER") and (term.parts or last.text == "OVER"):
            before.parts += [joined.pop(), term]
        elif last.kind == "word" and term.kind == "group" and term.parts[0].text == "(":
            joined[-1] = _Term("call", parts=[last, term])
        else:
            joined.append(term)
    chained: list[_Term] = []
    for term in joined:
        if chained[1:] and chained[-1].text == "||" and _is_operand(chained[-2]) and _is_operand(term):
            sign, chain = chained.pop(), chained.pop()
            chain = chain if chain.kind == "chain" else _Term("chain", parts=[chain])
            chain.parts += [sign, term]
            term = chain
        chained.append(term)
    return chained


def _is_operand(term: _Term) -> bool:
    return term.kind not in ("keyword", "sign", "")


def _walk(term: _Term) -> Iterator[_Term]:
    waiting = [term]
    while waiting:
        yield (term := waiting.pop())
        waiting += reversed(term.parts)


def _with_neighbours(terms: list[_Term]) -> Iterator[tuple[_Term, _Term, _Term]]:
    return zip([_Term(""), *terms], terms, [*terms[1:], _Term("")], strict=False)


def _compared(terms: list[_Term]) -> Iterator[list[_Term]]:
    for position, term in enumerate(terms[1:], 1):
        if term.text in _ORDERING:
            yield terms[position - 1 : position + 2 : 2]
        elif term.text == "BETWEEN":
            first = position - 1 - (terms[position - 1].text == "NOT")
            has_plain_ends = [each.text for each in terms[position + 2 : position + 3]] == ["AND"]
            if terms[first].text not in ("ROWS", "RANGE", "GROUPS"):
                yield [terms[first], *terms[position + 1 : position + 2 + 2 * has_plain_ends : 2]]


def _check_alike(operands: list[_Term], numbers: Collection[str], dates: Collection[str]) -> None:
    """What is ordered against a date must be a date, and what is ordered against a number must be a number."""
    has_date = any(each.name.lower() in dates and not each.check for each in operands)
    has_number = any(each.check or each.kind in ("number", "sign") or each.name.lower() in numbers for each in operands)
    for operand in filter(_is_operand, operands if has_date or has_number else ()):
        operand.check, operand.counts_empty = operand.check or ("date" if has_date else "number"), True


def _check_arguments(function: str, terms: list[_Term]) -> None:
    operands = [term for term in terms if term.text != "DISTINCT"]
    if function == "CAST" and [term.text for term in operands[1:2]] == ["AS"] and operands[2:]:
        if not re.search("CHAR|CLOB|TEXT|BLOB", _written(operands[2]).upper()):
            operands[0].check = "number"
    elif function in (*_OF_NUMBERS, *_DATE_ARGUMENT):
        at = 2 * _DATE_ARGUMENT.get(function, 0)
        if (
            operands[at:]
            and _is_operand(operands[at])
            and [each.text for each in operands[at + 1 : at + 2]] in ([], [","])
        ):
            operands[at].check = "number" if function in _OF_NUMBERS else "date"


def _written(term: _Term) -> str:
    if term.parts:
        # The factor keeps SQLite from rounding the quotient of two whole numbers down.
        text = " ".join("* 1.0 /" if part.text == "/" else _written(part) for part in term.parts)
    elif term.kind == "quoted":
        text = "`" + term.name.replace("`", "``") + "`"  # unlike double quotes, these are never taken for text
    else:
        text = term.name or term.text
    if not term.check or (term.kind == "number" and term.check == "number"):
        return text
    column = term.name.replace("'", "''") if term.counts_empty else ""
    return f"checked_{term.check}({text}, '{column}')"
