"""What a user is told about a slip: whole messages, and every independent fault in one pass."""

import re
from pathlib import Path

import pytest
from support import codes, command, diagnostics

import lifestage
from lifestage.dsl.codes import CODES

START = "stage a = 1\nstage b = 1\nb -> dead\n"


def test_a_message_has_its_place_line_caret_code_and_mend():
    (found,) = diagnostics("stage seeds = 1\nparameter survival = 0.5\nseeds -> seeds : survival * survivl")
    assert str(found) == (
        "<model>:3:29: error E201: 'survivl' is not declared.\n"
        "  3 | seeds -> seeds : survival * survivl\n"
        "    |                             ^^^^^^^\n"
        "  Did you mean 'survival'?"
    )


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("a -> b : 0,5", "4:10 E104 Decimals are written with a point, not a comma. Write 0.5."),
        (
            "parameter k = 1,500\na -> b : 1 / k",
            (
                "4:15 E104 Decimals are written with a point, not a comma. Write 1.500, or 1500 if the comma "
                "marks thousands."
            ),
        ),
        (
            "a -> b : min(0,5, a)",
            (
                "4:14 W108 This reads as two numbers. Write 0.5. If they are two numbers, put a space after "
                "the comma."
            ),
        ),
        ("a => b : 2a\na -> dead", "4:10 E105 A sign is missing between '2' and 'a'. Write 2 * a."),
        (
            "a -> b : b(1 - a)",
            (
                "4:10 E105 A sign is missing: 'b' is not a function. To multiply, write b * (…). To choose a "
                "level, write b[…]."
            ),
        ),
        ("a -> b : a**2", "4:11 E106 Powers are written with ^, not **. Write x^2."),
        ("a -> b 0.5", "4:8 E107 A colon is missing before the rate. Write: a -> b : 0.5"),
        ("a -> b = 0.5", "4:8 E107 A colon is missing before the rate. Write: a -> b : 0.5"),
        ("a -> b", "4:1 E305 This arrow has no rate. Write 'a -> b : 1' or another rate."),
        ("a -> b : (1 - 0.5\nparameter k = 2", "4:10 E108 This ( is never closed. Add a )."),
        (
            "a -> b : 0.5 *",
            (
                "4:15 E103 This line ends too early. Finish it. To go on in the next line, put the whole "
                "formula in brackets."
            ),
        ),
        ("a -> b : ln(2)", "4:10 E201 There is no function 'ln'. Did you mean 'log'?"),
        (
            "a -> b : if a = 1 then 1 else 0",
            ("4:15 E103 A single = gives a value; it does not compare. Write 'is' or ==."),
        ),
        (
            "a -> b : 1\nparamter k = 2",
            ("5:1 E103 No statement starts with 'paramter'. Did you mean 'parameter'?"),
        ),
        (
            "a -> b : 1\nk = 2",
            (
                "5:1 E110 This line does not say what 'k' is. Write 'parameter k = …' or 'let k = …', or "
                "indent it under a scenario."
            ),
        ),
        ("a -> b : 1\nstage seed bank = 2", "5:7 E103 A name is a single word. Write seed_bank."),
        (
            "a -> b : 1\nstage dead",
            (
                "5:7 E109 'dead' is a reserved word, so it cannot be a name. Choose another. The reserved "
                "words are and, dead, else, if, not, or, outside, rest and then."
            ),
        ),
        (
            "a -> b : 1\nstage a",
            ("5:7 E202 'a' is already declared, on line 1. Remove one of them, or choose another name."),
        ),
        (
            "a -> b : 40",
            (
                "4:1 W302 The transitions out of 'a' add up to 40, which is more than all of it. If "
                "these are "
                "offspring, write 'a => b' and give the parent a fate. If it is per cent, add %."
            ),
        ),
        (
            "a => b : 2",
            (
                "1:7 E301 Nothing says what becomes of 'a'. Write 'a -> dead' if it dies, or 'a -> a : "
                "survival' if some of it stays."
            ),
        ),
        (
            "a -> dead : 0.2",
            (
                "4:1 E303 The transitions out of 'a' add up to 0.2. Where deaths have a rate, they "
                "must add up "
                "to 1. Say where the survivors go, such as 'a -> a : rest'."
            ),
        ),
        (
            "a -> a : rest\na -> b : rest",
            ("5:1 E304 Two arrows out of 'a' use 'rest' in one phase. Give one of them a rate of its own."),
        ),
        (
            "a -> b : x\nlet x = y\nlet y = x",
            (
                "5:5 E203 These formulas refer to each other in a circle: x → y → x. Give one of them "
                "a value "
                "that does not need the others. For last step's value, use a 'state'."
            ),
        ),
        (
            "a -> b : 1\nstage c\nc -> a : 1",
            (
                "5:7 W303 The stage 'c' is never reached: it starts empty and nothing leads to it. Add an "
                "arrow into it, or give it a start value."
            ),
        ),
        (
            "a -> b : 1\nparameter k = 2",
            ("5:11 W304 The parameter 'k' is never used. Use it in a rate or formula, or remove it."),
        ),
        (
            "a -> b : 1 - k\nparameter k = 0.5 in 0..2",
            (
                "4:10 W306 This rate would be negative where k is above 1. Narrow the range, or hold "
                "the rate "
                "at zero with max(0, …). A run stops if it gets there."
            ),
        ),
        (
            "a => b : 2 - a / 50\na -> dead",
            (
                "4:10 W306 This rate would be negative where a is above 100. Narrow the range, or hold the "
                "rate at zero with max(0, …). A run stops if it gets there."
            ),
        ),
        (
            "a -> b : p\na -> a : q\nparameter p = 0.3 in 0..0.6\nparameter q = 0.3 in 0..0.6",
            (
                "5:1 W306 The transitions out of 'a' would add up to more than 1 where p = 0.6 and q = 0.6. "
                "Narrow the range, or use 'rest' for one of them."
            ),
        ),
        (
            "a => b : 1 / (k - 1/3)^2\na -> dead\nparameter k = 1 in 0..2",
            (
                "4:10 W305 This would divide by zero where k = 0.333333. Add a constant to the "
                "divisor, narrow "
                "the range, or guard it: if … > 0 then … else …"
            ),
        ),
        (
            "a => b : 1 / b\na -> dead",
            (
                "4:10 W305 This would divide by zero where b = 0. Add a constant to the divisor, narrow the "
                "range, or guard it: if … > 0 then … else …"
            ),
        ),
        (
            "a => b : 1 / k\na -> dead\nparameter k = 0",
            (
                "4:10 E601 The rate of a => b works out to infinity. Look for a division by zero, or a "
                "root or "
                "log of a negative number."
            ),
        ),
    ],
)
def test_slips(lines, expected):
    found = diagnostics(START + lines)
    assert [
        f"{item.span.line}:{item.span.column} {item.code} {item.message} {item.mend}" for item in found
    ] == [expected]


@pytest.mark.parametrize(
    "lines",
    [
        "a -> b : g\na -> a : (1 - g) * s\nparameter g = 0.5 in 0..1\nparameter s = 0.5 in 0..1",
        "a -> b : a / (a + b)",
        "a => b : if b > 0 then 1 / b else 0\na -> dead",
        "a => b : max(0, 1 - a / 50)\na -> dead",
        "a -> b : 1\noutput share = a / (a + b)",
    ],
)
def test_sound_algebra_gets_no_warning(lines):
    assert codes(START + lines) == []


def test_every_independent_fault_is_found_in_one_pass_and_none_is_echoed():
    text = """
        stage seeds = 100
        stage plants
        stage pupae = 1
        parameter g = 0,2
        parameter f = 2**3
        phase one
            seeds -> plants : g
        phase two:
            plants => seeds : f * survivl
            plants -> dead
    """
    assert [(found.span.line, found.code) for found in diagnostics(text)] == [
        (3, "E301"),
        (4, "E104"),
        (5, "E106"),
        (6, "E107"),
        (9, "E201"),
    ]


def test_faults_of_names_and_of_numbers_come_together():
    text = "stage a = 1\nstage b = -1\nstage c = 1\na -> a : survivl\nb -> b : -0.5\nc -> dead : 0.5"
    assert codes(text) == ["E306", "E201", "E302", "E303"]


def test_reading_a_stage_before_it_is_filled_is_pointed_out():
    text = (
        "stage s = 1\nstage p\nphase one:\n  s -> p : 1 / (1 + p)\nphase two:\n  p => s : 2\n  p -> dead\n"
        "output seen = p"
    )
    assert [(found.span.line, found.code) for found in diagnostics(text)] == [(4, "W307"), (8, "W307")]


def test_a_let_cannot_be_read_before_its_phase():
    assert codes("stage s = 1\nphase one:\n  s -> s : x\nphase two:\n  let x = 0.5\n  s -> s : 1") == ["E206"]


def test_every_code_in_the_source_is_explained_and_documented():
    root = Path(__file__).parents[2]
    sources = [
        path
        for path in Path(lifestage.__file__).parent.rglob("*.py")
        if not {"tests", "build", ".venv"} & set(path.parts[-4:])
    ]
    sources = [
        path
        for path in sources
        if path.name != "codes.py"
        and "site-packages" not in path.relative_to(Path(lifestage.__file__).parent).parts
    ]
    used = {
        code for path in sources for code in re.findall(r'"([EW]\d{3})"', path.read_text(encoding="utf-8"))
    }
    assert used == set(CODES)
    page = (root / "docs" / "errors.md").read_text(encoding="utf-8")
    assert all(
        f"| {code} | {entry.title} | {entry.text.replace('|', chr(92) + '|')} |" in page
        for code, entry in CODES.items()
    )
    assert command("explain", "e301").out.startswith("E301: A stage has no fate\n\nEvery stage")
    assert command("explain", "E999").status == 1
