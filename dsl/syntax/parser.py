"""Feeds one statement's tokens to Lark, deciding for each word whether it is a keyword there."""

from __future__ import annotations

from collections.abc import Collection
from functools import cache
from typing import Any

import lark

from ...grammar.load import load_parser
from .. import limits
from ..diagnostics import too_large
from .builder import Builder
from .slips import explain_slip
from .tokens import RESERVED, Token, is_arrow, outside_brackets
from .tree import Syntax, children

# After one of these, the word before it was a name: `next and …`, `from via …`.
_JOINING_WORDS = frozenset({"and", "or", "then", "else", "is", "via", "over", "where"})
_COUNTED = ("stage", "parameter", "state")


@cache
def _parser() -> tuple[lark.Lark, dict[str, str]]:
    parser = load_parser(Builder())
    return parser, {terminal.pattern.value: terminal.name for terminal in parser.terminals}


def keywords() -> frozenset[str]:
    """Every word that the grammar gives a meaning somewhere."""
    return frozenset(text for text in _parser()[1] if text.isalpha())


def parse_tokens(tokens: list[Token], start: str = "statement") -> Any:
    parser, terminals = _parser()
    if start != "expr":
        tokens = _with_declared_units(tokens, start)
    session = parser.parse_interactive(start=start)
    position = 0
    accepted: Collection[str] = ()
    try:
        for position, token in enumerate(tokens):
            accepted = session.choices()
            kind = terminals.get(token.text, "?") if token.kind == "SIGN" else token.kind
            if kind == "NAME" and terminals.get(token.text) in accepted:
                is_keyword = "NAME" not in accepted or _is_keyword(tokens, position, start)
                kind = terminals[token.text] if is_keyword else kind
            elif kind == "NAME" and token.text in RESERVED and token.text not in ("rest", "dead", "outside"):
                kind = "?"
            fed = lark.Token(kind, token.text)
            fed.value = token
            session.feed_token(fed)
        position, accepted = len(tokens), session.choices()
        result = session.feed_token(lark.Token("$END", ""))
    except lark.UnexpectedToken:
        spelling = {name: text for text, name in terminals.items()}
        raise explain_slip(tokens, position, {spelling.get(name, name) for name in accepted}) from None
    if len(tokens) > limits.NESTING:
        _check_depth(result)
    return result


def _is_keyword(tokens: list[Token], position: int, start: str) -> bool:
    """For a word that could be a keyword or a name."""
    if tokens[position].text in RESERVED:
        return True
    if position == 0 and start == "statement":
        beside = [tokens[at] for at in outside_brackets(tokens)[1:] if not tokens[at].is_sign("[", "]")]
        if tokens[0].text in ("parameters", "phase") and beside and beside[0].is_sign(":"):
            return True
        names_itself = bool(beside) and beside[0].is_sign("=", "~", ":", "->", "=>")
        return not names_itself and not (is_arrow(tokens) and tokens[1].is_sign("["))
    following = tokens[position + 1] if position + 1 < len(tokens) else None
    if following is None or following.kind not in ("NAME", "NUMBER", "STRING"):
        return False
    if tokens[position].text in ("for", "when") and following.kind == "STRING":
        return False
    # In `step 3` after `to`, and `patches a, b`, a value follows; in `to step 3` the keyword is certain.
    return following.kind != "NAME" or following.text not in _JOINING_WORDS


def _with_declared_units(tokens: list[Token], start: str) -> list[Token]:
    """Tells `parameter a = 1/3 {m^2}`, where the unit is that of `a`, from `let d = a + 3 {m}`."""
    if is_arrow(tokens) or tokens[0].is_word(
        "space", "coupling", "expect", "remove", "set", "phase", "function"
    ):
        return tokens
    marked = list(tokens)
    equals = next((at for at, token in enumerate(tokens) if token.is_sign("=")), 0)
    for at in outside_brackets(tokens):
        if tokens[at].kind != "UNIT" or at == 0:
            continue
        after = tokens[at + 1] if at + 1 < len(tokens) else None
        ends_value = after is None or after.kind == "STRING" or after.is_word("in", "by")
        reads_names = start == "row" or any(token.kind == "NAME" for token in tokens[equals + 1 : at])
        whole = tokens[0].is_word(*_COUNTED) or not reads_names
        in_range = any(token.is_word("in") for token in tokens[equals + 1 : at])
        # In `1 {m} + 50 {cm}` the last unit is that of its number, like the first.
        in_step = (
            at > 1
            and tokens[at - 2].is_sign("+", "-", "*", "/", ",")
            and not tokens[0].is_word("stage", "state")
        )
        kinds = ("DECLARED_UNIT", "UNIT") if in_step else ("DECLARED_UNIT",)
        has_one = start != "row" and any(token.kind in kinds for token in marked[:at])
        if tokens[at - 1].kind != "NUMBER" or (ends_value and whole and not in_range and not has_one):
            marked[at] = tokens[at]._replace(kind="DECLARED_UNIT")
    return marked


def _check_depth(result: object) -> None:
    roots = result if isinstance(result, tuple) else (result,)
    level = [item for root in roots for item in getattr(root, "items", ())]
    level += [root for root in roots if isinstance(root, Syntax)]
    for _ in range(4 * limits.NESTING):
        if not (level := [child for syntax in level for child in children(syntax)]):
            return
    raise too_large(
        "operations inside one another", 4 * limits.NESTING, level[0].span, "Name parts with 'let'."
    )
