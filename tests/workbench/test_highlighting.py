"""The highlighting rules, which VS Code and the workbench share, stay in step with the language."""

import json
import re
from pathlib import Path

import pytest

import lifestage
from lifestage.dsl import vocabulary
from lifestage.dsl.syntax.parser import keywords
from lifestage.dsl.syntax.tokens import RESERVED, source_of, tokenize

ROOT = Path(lifestage.__file__).parent
VSCODE, STATIC = ROOT / "grammar" / "vscode", ROOT / "workbench" / "static"


def read(path):
    return json.loads(path.read_text(encoding="utf-8"))


RULES = read(VSCODE / "lifestage.tmLanguage.json")["patterns"]
PATTERNS = [re.compile(rule["match"]) for rule in RULES]
PHRASES = read(STATIC / "phrases.json")


def coloured(line):
    """(column, text, scope) as TextMate finds them: the earliest match, and of those the first rule."""
    found, at = [], 0
    while matches := [
        (m.start(), n, m) for n, pattern in enumerate(PATTERNS) if (m := pattern.search(line, at))
    ]:
        _, number, match = min(matches)
        for group, style in RULES[number].get("captures", {0: RULES[number]}).items():
            if "name" in style:
                found.append(
                    (match.start(int(group)) + 1, match[int(group)], style["name"].removesuffix(".lifestage"))
                )
        at = match.end()
    return found


def words_in(*scopes):
    def names(rule):
        return [style.get("name", "") for style in (rule, *rule.get("captures", {}).values())]

    patterns = " ".join(
        rule["match"] for rule in RULES if any(name.startswith(scopes) for name in names(rule))
    )
    return set(re.findall(r"[a-z][a-z0-9_]*", re.sub(r"\\[a-z]", " ", patterns)))


def test_the_rules_know_exactly_the_grammars_words():
    assert words_in("keyword", "constant.language") == keywords() | RESERVED


def test_the_rules_know_exactly_the_built_in_functions():
    built_in = {*vocabulary.FUNCTIONS, *vocabulary.DISTRIBUTIONS, *vocabulary.COUPLINGS, *vocabulary.forms()}
    assert words_in("support.function") == built_in


def test_the_rules_use_only_what_the_workbench_can_run():
    for rule in RULES:
        assert set(rule) <= {"comment", "name", "match", "captures"}
        assert "\\w" not in re.sub(r"\[(?:\\.|[^\]\\])*\]", "", rule["match"].replace("\\[", ""))


@pytest.mark.parametrize("name", lifestage.models())
def test_the_rules_find_what_the_reader_finds(name):
    kinds = {"string.quoted": "STRING", "support.type.unit": "UNIT", "constant.numeric": "NUMBER"}
    source = source_of(lifestage.load(name).text, name)
    for number, line in enumerate(source.lines, start=1):
        read_as = [(t.span.column, t.kind) for t in tokenize(source, number) if t.kind in kinds.values()]
        assert [(column, kinds[scope]) for column, _, scope in coloured(line) if scope in kinds] == read_as, (
            line
        )


@pytest.mark.parametrize(
    ("line", "expected"),
    [
        ('stage größe = 1 {m} "a # b" # c', "stage:statement größe:type =:operator 1:numeric {m}:unit"),
        ("state -> run : from * f0", "->:arrow ::operator *:operator"),
        ("run => run : exp(rest) via wind", "=>:arrow ::operator exp:function rest:language via:clause"),
        ("phase for each season:", "phase:statement for:clause each:clause ::operator"),
        ("space squares 5 x 5", "space:statement 5:numeric x:clause 5:numeric"),
    ],
)
def test_a_keyword_is_a_name_where_the_reader_takes_it_for_one(line, expected):
    found = [
        (text, scope) for _, text, scope in coloured(line) if not scope.startswith(("string", "comment"))
    ]
    assert " ".join(f"{text}:{scope.split('.')[-1]}" for text, scope in found) == expected


def test_the_extension_names_its_files():
    contributes = read(VSCODE / "package.json")["contributes"]
    [language], [grammar] = contributes["languages"], contributes["grammars"]
    assert language["extensions"] == [".life"]
    assert read(VSCODE / language["configuration"])["comments"] == {"lineComment": "#"}
    assert read(VSCODE / grammar["path"])["scopeName"] == grammar["scopeName"]


def test_completion_shows_the_named_forms_as_they_are():
    lines = {name: form.span.source_line for name, form in vocabulary.forms().items()}
    assert {name: f"function {name}({a}) = {b}" for name, (a, b) in PHRASES["forms"].items()} == lines


@pytest.mark.parametrize("template", [template for template, _ in PHRASES["statements"]])
def test_completion_offers_statements_that_the_grammar_reads(template):
    from lifestage.dsl.syntax.parser import parse_tokens

    line = re.sub(r"\$\{([^}]*)\}", r"\1", template.replace("${count}", "3"))
    assert parse_tokens(tokenize(source_of(line, "phrase"), 1)) is not None


def test_the_example_and_the_guide_have_no_faults():
    lessons = ["\n".join(lesson["model"]) for lesson in read(STATIC / "guide.json")]
    for text in [(STATIC / "example.life").read_text(encoding="utf-8"), *lessons]:
        model = lifestage.parse(text)
        assert [*model.check().diagnostics, *model.run().warnings] == []
