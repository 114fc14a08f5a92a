"""Says in plain words why a statement could not be read, recognising the slips that people make."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from ..diagnostics import Diagnostic, ModelError, closest, fault, listed
from .tokens import CLOSING, OPENING, RESERVED, Token, is_arrow, outside_brackets

STATEMENT_WORDS = (
    *("model", "step", "run", "stage", "parameter", "parameters", "phase", "let", "output", "scenario"),
    *("scenarios", "expect", "dimension", "factor", "locus", "function", "state", "set", "remove", "round"),
    *("random", "schedule", "summary", "data", "space", "fields", "coupling", "caution"),
)
_EXAMPLES = {
    "model": 'model "Wild oats in wheat"',
    "step": "step year",
    "run": "run 30 steps, 100 replicates",
    "stage": 'stage seeds = 100 {1/m^2} "Seed bank"',
    "parameter": 'parameter g = 0.2 in 0.1..0.3 "Emergence"',
    "phase": "phase spring:",
    "let": "let crowding = 1 + a * plants",
    "output": "output total = seeds + plants",
    "scenario": 'scenario sprayed "Label rate":',
    "expect": "expect seeds at step 30 = 11690 within 1% in sprayed",
    "dimension": "dimension depth = top, middle, deep",
    "factor": "factor crop = wheat, legume",
    "locus": "locus resistance = a, A",
    "function": "function loss(n) = k * n / (1 + k * n)",
    "state": "state money = 0",
    "set": "set money = money + profit",
    "remove": "remove 20 from adults",
    "round": "round seeds at random",
    "random": "random rain ~ normal(400, 80) each step",
    "schedule": "schedule crop = wheat, wheat, legume",
    "summary": "summary average = mean_of_last(seeds, 10)",
    "data": 'data rain from "weather.csv"',
    "space": "space squares 100 x 100 spacing 1 {m} edges absorb",
    "fields": "fields 20 of 2 x 2, 5 of 4 x 4",
    "coupling": "coupling wind = gaussian(3 {m})",
}
_OTHER_WORDS = {
    **dict.fromkeys(["var", "variable", "define"], "let"),
    **dict.fromkeys(["const", "constant"], "parameter"),
    **dict.fromkeys(["age", "ages", "classes"], "dimension"),
    **dict.fromkeys(["harvest", "cull", "catch"], "remove"),
    **dict.fromkeys(["disperse", "dispersal", "kernel"], "coupling"),
    **dict.fromkeys(["rotation", "rotate"], "schedule"),
    **dict.fromkeys(["grid", "landscape"], "space"),
}
_OTHER_SIGNS = {
    "°": ("E102", "'°' belongs in a unit.", "Write 10 {°C}."),
    "**": ("E106", "Powers are written with ^, not **.", "Write x^2."),
    "&": ("E102", "'&' has no meaning here.", "Write 'and'."),
    "!": ("E102", "'!' has no meaning here.", "Write 'not'."),
    ";": (
        "E102",
        "';' has no meaning here.",
        "Put each statement on its own line; separate values with commas.",
    ),
    "{": ("E108", "This unit is never closed.", "Add a } after it. For grouping, use round brackets."),
    "}": ("E108", "This } closes nothing.", "A unit goes between { and }."),
}
_KINDS = {"NAME": "a name", "NUMBER": "a number", "STRING": "text in quotes"}


def explain_slip(tokens: list[Token], position: int, accepted: set[str]) -> ModelError:
    """`position` is the token that did not fit, or one past the last."""
    for recognise in (_character, _brackets, _comma, _word, _arrow, _neighbours):
        if found := recognise(tokens, position):
            return found
    wanted = [text for kind, text in _KINDS.items() if kind in accepted and "$END" not in accepted]
    if "(" in accepted and "NUMBER" in accepted:
        wanted = ["a number, a name or a formula"]
    elif (
        len(signs := sorted(sign for sign in accepted if not sign.isupper())) <= 3 and "$END" not in accepted
    ):
        wanted += [f"'{sign}'" for sign in signs]
    example = "seeds -> plants : 0.2" if is_arrow(tokens) else _EXAMPLES.get(tokens[0].text)
    mend = f"Expected {listed(wanted, last='or')}. " if wanted else ""
    mend += f"For example: {example}" if example else "Compare it with the language reference."
    if position == len(tokens):
        span = tokens[-1].span
        if tokens[-1].is_sign("+", "-", "*", "/", ","):
            mend = "Finish it. To go on in the next line, put the whole formula in brackets."
        return fault(
            "E103", "This line ends too early.", replace(span, column=span.end, end=span.end + 1), mend
        )
    return fault("E103", f"'{tokens[position].span.text}' does not fit here.", tokens[position].span, mend)


def _character(tokens: list[Token], position: int) -> ModelError | None:
    if position == len(tokens):
        return None
    token = tokens[position]
    if token.kind in ("UNIT", "DECLARED_UNIT"):
        mend = "A unit follows a number, or a declaration's value: parameter a = 0.06 {m^2}"
        return fault("E103", "A unit does not fit here.", token.span, mend)
    if token.kind != "SIGN":
        return None
    if token.text in _OTHER_SIGNS:
        code, message, mend = _OTHER_SIGNS[token.text]
        return fault(code, message, token.span, mend)
    if token.text in "\"'“”„‘’«»":
        return fault("E108", "This quotation mark has no partner.", token.span, 'Put a label between two ".')
    if token.text == "=" and any(before.is_word("if", "when", "where") for before in tokens[:position]):
        return fault(
            "E103", "A single = gives a value; it does not compare.", token.span, "Write 'is' or ==."
        )
    if token.text == "<" and tokens[position + 1 : position + 2] and tokens[position + 1].is_sign("-"):
        return fault(
            "E103", "'<-' has no meaning here.", token.span, "Give a value with =. Arrows point right: ->."
        )
    if token.text in ("<", "<=", ">", ">=") and any(
        t.is_sign("<", "<=", ">", ">=") for t in tokens[:position]
    ):
        return fault("E103", "Comparisons cannot be chained.", token.span, "Write: low < x and x < high")
    if token.text == "|" and not tokens[0].is_sign("|"):
        return fault("E102", "'|' belongs in a table.", token.span, "Write 'or', or abs(x).")
    if len(token.text) == 1 and token.text not in "+-*/^%=~:,()[]<>|":
        shown = (
            f"'{token.text}'" if token.text.isprintable() else f"The hidden character U+{ord(token.text):04X}"
        )
        mend = (
            "Names hold letters, digits and _ only."
            if token.text == "."
            else "Remove it; # starts a comment."
        )
        return fault("E102", f"{shown} has no meaning here.", token.span, mend)
    return None


def _brackets(tokens: list[Token], position: int) -> ModelError | None:
    opened: list[Token] = []
    for token in tokens:
        if token.is_sign(*OPENING):
            opened.append(token)
        elif token.is_sign(*CLOSING):
            if not opened:
                return fault(
                    "E108", f"This {token.text} closes nothing.", token.span, "Remove it, or open it."
                )
            if OPENING[(opener := opened.pop()).text] != token.text:
                message = f"This {token.text} does not match the {opener.text} before it."
                return fault("E108", message, token.span, f"Write {OPENING[opener.text]}.")
    if opened:
        last = opened[-1]
        return fault("E108", f"This {last.text} is never closed.", last.span, f"Add a {OPENING[last.text]}.")
    return None


def _tight_commas(tokens: list[Token]) -> Iterator[int]:
    for at in range(1, len(tokens) - 1):
        before, comma, after = tokens[at - 1 : at + 2]
        numbers = before.kind == after.kind == "NUMBER" and before.text.replace(".", "").isdigit()
        if comma.is_sign(",") and numbers and before.touches(comma) and comma.touches(after):
            yield at


def _comma_diagnostic(code: str, message: str, tokens: list[Token], at: int) -> Diagnostic:
    whole, part = tokens[at - 1].text, tokens[at + 1].text
    mend = f"Write {whole.replace('.', '')}.{part}"
    if len(part) == 3 and whole != "0" and "." not in whole:
        mend += f", or {whole}{part} if the comma marks thousands"
    mend += "." if code == "E104" else ". If they are two numbers, put a space after the comma."
    return Diagnostic(code, message, tokens[at - 1].span.to(tokens[at + 1].span), mend)


def decimal_commas(tokens: list[Token]) -> Iterator[Diagnostic]:
    """`0,5` where it would parse, as two values."""
    if not (tight := set(_tight_commas(tokens))):
        return
    bare = tight.intersection(outside_brackets(tokens))
    if bare and not tokens[0].is_word("dimension", "factor"):
        yield _comma_diagnostic("E104", "Decimals are written with a point, not a comma.", tokens, min(bare))
        return
    spaced = any(token.is_sign(",") and at not in tight for at, token in enumerate(tokens))
    for at in sorted(tight - bare):
        plain = "." not in tokens[at - 1].text + tokens[at + 1].text
        if plain and (spaced or tokens[at - 1].text == "0") and _takes_any_number(tokens, at):
            yield _comma_diagnostic("W108", "This reads as two numbers.", tokens, at)


def _takes_any_number(tokens: list[Token], at: int) -> bool:
    """Elsewhere one value too many is noticed anyway."""
    depth = 0
    for position in reversed(range(1, at)):
        depth += tokens[position].is_sign(*CLOSING) - tokens[position].is_sign(*OPENING)
        if depth < 0:
            return tokens[position - 1].is_word("min", "max", "rings", "repeat", "sequence")
    return False


def pasted_numbers(tokens: list[Token]) -> Iterator[Diagnostic]:
    """A journal's raised decimal point, and its dash for a range, would both pass as arithmetic."""
    for before, sign, after in zip(tokens, tokens[1:], tokens[2:], strict=False):
        if before.kind == after.kind == "NUMBER" and before.touches(sign) and sign.touches(after):
            span, is_power = before.span.to(after.span), after.text == "10" and "." in before.text
            if sign.span.text in "·⋅" and not is_power:
                mend = f"Write {before.text}.{after.text}, or {before.text} * {after.text} to multiply."
                yield Diagnostic("E104", "This dot could be a decimal point or a multiplication.", span, mend)
            elif sign.span.text in "–—" and float(before.text) < float(after.text):
                mend = f"For a range, write: in {before.text}..{after.text}"
                yield Diagnostic("W108", "This dash is read as a minus sign.", span, mend)


def _comma(tokens: list[Token], position: int) -> ModelError | None:
    if position in _tight_commas(tokens):
        message = "Decimals are written with a point, not a comma."
        return ModelError([_comma_diagnostic("E104", message, tokens, position)])
    return None


def reserved_word(token: Token) -> ModelError:
    message = f"'{token.text}' is a reserved word, so it cannot be a name."
    return fault(
        "E109", message, token.span, f"Choose another. The reserved words are {listed(sorted(RESERVED))}."
    )


def _word(tokens: list[Token], position: int) -> ModelError | None:
    first = tokens[0]
    if position == 0 and (first.is_word("if") or first.is_sign("->", "=>")):
        mend = (
            "Write 'phase … when …:', or put the 'if' in a rate."
            if first.text == "if"
            else "Write: outside => seeds : 50"
        )
        return fault("E103", f"A line cannot start with '{first.text}'.", first.span, mend)
    if position < len(tokens) and tokens[position].is_word(*RESERVED):
        before = tokens[position - 1]
        if position == 0 or (position == 1 and first.text in STATEMENT_WORDS) or before.is_sign("->", "=>"):
            return reserved_word(tokens[position])
    if position <= 1 and first.kind == "NAME" and first.text not in STATEMENT_WORDS and not is_arrow(tokens):
        if position < len(tokens) and tokens[position].is_sign("-", ">", "<", "==", ">="):
            return fault(
                "E103", "This is not an arrow.", tokens[position].span, "Write -> or =>, with no space."
            )
        if meant := _OTHER_WORDS.get(first.text.lower()):
            return fault(
                "E103",
                f"No statement starts with '{first.text}'.",
                first.span,
                f"For example: {_EXAMPLES[meant]}",
            )
        match = closest(first.text, STATEMENT_WORDS)
        mend = "A line is an arrow, or starts with a word such as stage, parameter, phase, let or output."
        message = f"No statement starts with '{first.text}'."
        return fault("E103", message, first.span, f"Did you mean '{match}'?" if match else mend)
    if position == 2 < len(tokens) and first.text in STATEMENT_WORDS and tokens[2].is_sign("-", ","):
        if tokens[2].text == ",":
            return fault(
                "E103", "A line declares one name.", tokens[2].span, f"Give each {first.text} its own line."
            )
        return fault("E103", "A name cannot hold a dash.", tokens[2].span, "Join its words with _.")
    if position == len(tokens) and first.is_word("phase") and position > 1 and tokens[-1].kind != "SIGN":
        span = tokens[-1].span
        return fault("E107", "A colon is missing at the end of this line.", span, f"Write: {span.text}:")
    counts = [sum(token.is_word(word) for token in tokens) for word in ("if", "else")]
    if position == len(tokens) and counts[0] > counts[1]:
        return fault("E103", "This 'if' has no 'else'.", tokens[-1].span, "Write: if … then … else …")
    return None


def _arrow(tokens: list[Token], position: int) -> ModelError | None:
    if position == len(tokens) or not is_arrow(tokens[:position]):
        return None
    token = tokens[position]
    if token.is_sign("->", "=>"):
        return fault(
            "E103", "An arrow joins two stages only.", token.span, "Give each arrow its own line and rate."
        )
    if not any(before.is_sign(":") for before in tokens) and not tokens[position - 1].is_sign("->", "=>"):
        start = token.span.source_line[: tokens[position - 1].span.end - 1].strip()
        rate = token.span.source_line[token.span.column - 1 :].split("#")[0].lstrip("=, ").strip()
        return fault("E107", "A colon is missing before the rate.", token.span, f"Write: {start} : {rate}")
    return None


def _neighbours(tokens: list[Token], position: int) -> ModelError | None:
    if not 0 < position < len(tokens):
        return None
    before, token = tokens[position - 1], tokens[position]
    span = before.span.to(token.span)
    if before.kind == token.kind == "NUMBER" and len(token.text) == 3:
        return fault("E103", "A number cannot hold a space.", span, f"Write {before.text}{token.text}.")
    if not any(earlier.is_sign("=", ":", "~") for earlier in tokens[:position]):
        if before.kind == token.kind == "NAME" and position == 2 and before.text != tokens[0].text:
            return fault("E103", "A name is a single word.", span, f"Write {before.text}_{token.text}.")
        return None
    if token.is_word("in", "mod"):
        mend = (
            "A range belongs to a parameter."
            if token.text == "in"
            else "For a pattern in time, write repeat(1, 0)."
        )
        return fault("E103", f"'{token.text}' does not fit here.", token.span, mend)
    if token.is_word("per", "at", "after") or before.is_word("at", "after"):
        mend = (
            "A unit goes in braces: 10 {1/m^2}."
            if token.text == "per"
            else "Use a condition: if … then … else 0"
        )
        return fault("E103", f"'{before.text} {token.text}' has no meaning here.", span, mend)
    if before.kind == "NUMBER" and token.is_word("x"):
        return fault(
            "E105",
            "A sign is missing before 'x'.",
            span,
            f"Write {before.text} * x. If the x means times, write * in its place.",
        )
    ends = before.kind in ("NUMBER", "NAME") or before.is_sign(")", "]", "%")
    starts = token.kind in ("NUMBER", "NAME") or token.is_sign("(")
    if ends and starts and before.text not in RESERVED and token.text not in RESERVED:
        mend = f"Write {before.text} * {token.text}"
        if before.kind == "NUMBER" and token.kind == "NAME" and not before.touches(token):
            mend += f", or {before.text} {{{token.text}}} if it is a unit"
        message = f"A sign is missing between '{before.text}' and '{token.text}'."
        return fault(
            "E105",
            message,
            span,
            "Write * to multiply." if token.is_word("x") and before.kind == "NAME" else mend + ".",
        )
    return None
