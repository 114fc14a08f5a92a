"""What each error and warning code means. `lifestage explain` prints these, and docs/errors.md lists them."""

from __future__ import annotations

from typing import NamedTuple


class Code(NamedTuple):
    title: str
    text: str


CODES = {
    "E101": Code(
        "The model cannot be opened",
        "No file or library model has this name, or the file is not plain text. `lifestage models` "
        "lists the library. From a word processor, save as plain text.",
    ),
    "E102": Code(
        "A character has no meaning",
        "Outside quotes and comments, a model holds names, numbers and the signs of arithmetic. A name "
        "is letters, digits and `_`. A comment starts with `#`.",
    ),
    "E103": Code(
        "A statement cannot be read",
        "Each line is an arrow, such as `seeds -> plants : 0.2`, or starts with a word such as `stage` "
        "or `parameter`. The caret shows the first thing that does not fit. A statement goes on to the "
        "next line only inside brackets.",
    ),
    "E104": Code(
        "A decimal comma",
        "Write `0.5`, not `0,5`, and `11690`, not `11,690`. A comma separates values. Data files may "
        "use decimal commas; model text may not.",
    ),
    "E105": Code(
        "A missing multiplication sign",
        "Write `2 * x` and `a * (1 - b)`. Two things side by side are never multiplied, since `ab` may "
        "be a name.",
    ),
    "E106": Code("A power written with `**`", "Write `x^2`."),
    "E107": Code(
        "A missing colon",
        "A colon comes before the rate of an arrow, `a -> b : 0.5`, and at the end of a phase's first "
        "line, `phase spring:`.",
    ),
    "E108": Code(
        "A bracket or quotation mark has no partner",
        "Close every `(`, `[`, `{` and quotation mark. Inside a label, write a quotation mark twice.",
    ),
    "E109": Code(
        "A reserved word used as a name",
        "Only `if`, `then`, `else`, `and`, `or`, `not`, `rest`, `dead` and `outside` are reserved. "
        "Choose another name.",
    ),
    "E110": Code(
        "A statement in the wrong place",
        "The lines of a phase or scenario are indented under it; all others start at the left margin. "
        "In a model with phases, every arrow is in one.",
    ),
    "E111": Code(
        "A table is out of shape",
        "A table follows a line that ends with a colon. Its first row holds the headings, every other "
        "row starts with its label, and `|` separates cells.",
    ),
    "E201": Code(
        "A name is not declared",
        "Every name is declared somewhere in the file, in any order. Capital letters matter. A name is "
        "never guessed, since a typing slip would then give a wrong number.",
    ),
    "E202": Code(
        "Something is declared twice",
        "A name has one meaning. To give a parameter another value, use a scenario.",
    ),
    "E203": Code(
        "Formulas refer to each other in a circle",
        "A formula cannot need its own value. For the value that something had in the last step, "
        "declare a `state` and `set` it.",
    ),
    "E204": Code(
        "The wrong kind of thing",
        "The name is declared, but is not what this place needs: a parameter at the end of an arrow, "
        "say, or a level where a number belongs. A parameter is a constant; a formula that changes is "
        "a `let`.",
    ),
    "E205": Code(
        "A function is given the wrong values",
        "The message shows what it takes. Values may be given in order or by name: `hyperbolic(f = "
        "900, a = 0.3, n = plants)`.",
    ),
    "E206": Code(
        "A name is used before it has a value",
        "A `let` in a phase is worked out when that phase starts, so earlier phases cannot read it. "
        "Start values cannot read what is settled in each step.",
    ),
    "E207": Code(
        "There are no stages", "A model needs at least one stage, and an arrow that says what becomes of it."
    ),
    "E301": Code(
        "A stage has no fate",
        "Every stage, and each of its classes, needs a `->` arrow in some phase. Write `x -> dead` if "
        "it dies, or `x -> x : survival` if some stay. Reproduction, `=>`, never uses up the parent, "
        "so it is not a fate.",
    ),
    "E302": Code(
        "A negative rate",
        "No rate may be below zero. Common causes are `1 - p` with `p` written as 66 rather than 66%, "
        "and a straight line that crosses zero at high density. Use `max(0, …)` if it should stop at "
        "zero.",
    ),
    "E303": Code(
        "Deaths have a rate, but the fates do not add up to 1",
        "Whatever no transition carries dies anyway. So `a -> dead : m` alone would lose the survivors "
        "too. Add `a -> a : rest`, or send them elsewhere.",
    ),
    "E304": Code(
        "`rest` is misused",
        "`rest` is 1 minus the other transitions out of a stage in a phase. One `->` arrow for each "
        "stage and phase may use it.",
    ),
    "E305": Code(
        "An arrow is incomplete",
        "Only `-> dead` needs no rate. Inflow is `outside => stage : number`. Only reproduction inherits.",
    ),
    "E306": Code(
        "A stage starts below zero",
        "A stage counts individuals. For something that may be negative, such as money, use a `state`.",
    ),
    "E308": Code(
        "Fates add up to more than 1 under demographic chance",
        "Each individual draws one fate, so the chances cannot add up to more than 1. Lower a rate, or "
        "write the excess as reproduction.",
    ),
    "E401": Code(
        "A level or dimension does not fit",
        "Square brackets choose levels of the dimensions that a name was declared with. Where a name "
        "has a dimension and nothing chooses a level, name one, or add them up with `sum(…)`.",
    ),
    "E402": Code(
        "It could mean two things",
        "Most often, a stage with classes is named alone in a rate. Write `sum(plants)` for the total, "
        "or `plants[genotype]` for the class that the arrow is about.",
    ),
    "E403": Code(
        "A list or table does not fit its dimensions",
        "Give one value for each level, in order, or label them: `[top: 0.5, else: 0]`. A from-to "
        "table always has labels, so that it cannot be read the wrong way round.",
    ),
    "E404": Code(
        "Levels cannot be read",
        "Levels are all names, `top, deep`, or all numbers, `1..10`. A locus lists its alleles.",
    ),
    "E405": Code(
        "A random draw is unsound",
        "A spread cannot be negative, shares add up to 100%, and a draw is made each step or each run, "
        "and for each cell, each field or the whole space.",
    ),
    "E406": Code(
        "Genetics is misused",
        "Both ends of an arrow that inherits need the locus among their dimensions. Frequencies, "
        "mutation and selfing lie between 0 and 1.",
    ),
    "E407": Code(
        "The space or a coupling is unsound",
        "Couplings and fields need a `space` line. A coupling is the same in every cell, and its settings "
        "may only switch between a few values during a run. The share that uses it may vary freely.",
    ),
    "E501": Code(
        "Units do not agree",
        "Things that are added or compared must measure the same thing, and a share has no unit. Units "
        "that measure the same thing, such as `{m^2}` and `{ha}`, are converted for you.",
    ),
    "E502": Code(
        "A unit cannot be read",
        "Write units like `{m^2}`, `{1/ha}`, `{seeds/m^2}` or `{EUR/kg}`. Per cent follows the number: "
        "`66%`.",
    ),
    "E601": Code(
        "A value is not a number, or is infinite",
        "The message gives the line, the step and the values. Look for a division by zero, a root or log "
        "of a negative number, a level outside its dimension, or growth without limit. An arrow out of an "
        "empty stage is never at fault.",
    ),
    "E602": Code(
        "A limit is passed",
        "The limits are far above real use, and are there so that a slip cannot freeze the computer. "
        "The page on limits lists them.",
    ),
    "E603": Code(
        "A data file cannot be used",
        "The message names the file, the cell and the cause. A model reads only from its own folder, "
        "unless `--allow` adds another.",
    ),
    "E604": Code(
        "A file cannot be written",
        "Check that the folder exists and that no other program has the file open. A file is written "
        "whole or not at all.",
    ),
    "E605": Code(
        "A request cannot be met",
        "An option names a scenario, parameter or output that the model does not have, or asks for "
        "something that does not apply to it.",
    ),
    "E606": Code(
        "Something that is needed is missing",
        "An optional part, such as the Numba back end or a Dask cluster, is not installed or does not "
        "answer. The message says what to do.",
    ),
    "W108": Code(
        "A number may be misread",
        "In `min(0,5, x)` the comma separates two values: write `0.5`, or put a space after the comma "
        "if two are meant. In a pasted `0.2–0.4` the dash is a minus sign.",
    ),
    "W301": Code(
        "Transitions add up to more than 1",
        "More leave a stage than it holds, so individuals are created. Published matrices do this "
        "through rounding or clonal growth, so the model still runs. For offspring, use `=>`.",
    ),
    "W302": Code(
        "A transition looks like reproduction",
        "`->` moves a share of a stage, so its rate is at most 1. A rate such as 40 is a number of "
        "offspring, `=>`, or a percentage without its sign.",
    ),
    "W303": Code(
        "A stage is never reached",
        "It starts empty, and no arrow from an occupied stage leads to it. An arrow may be missing or "
        "point the wrong way.",
    ),
    "W304": Code(
        "A parameter is never used",
        "Changing it changes nothing. A rate may hold a number or another name in its place.",
    ),
    "W305": Code(
        "A divisor can be zero",
        "Within the declared ranges, or at some density, a formula would divide by zero. A run stops "
        "if it gets there.",
    ),
    "W306": Code(
        "A rate or a sum of fates can pass its limit",
        "Within the declared ranges, or at some density, a rate would be negative, or the transitions "
        "out of a stage would add up wrongly. This matters in sweeps and sensitivity analysis.",
    ),
    "W307": Code(
        "A stage is read when it is always empty",
        "Formulas in a phase read the stocks as they were at its start, and summaries and outputs outside "
        "phases read them at the end of the step. Read the stage in a phase after the one that fills it.",
    ),
    "W308": Code(
        "Classes may not behave as meant",
        "An arrow keeps every level that it does not name, so newborns need `n => n[1]`. The last "
        "class of `next age` keeps its survivors. A factor has one level at a time, so it does not "
        "split a stage into classes, as a dimension does. Inside a sum, the name of a dimension is each "
        "level that is added, so `sum(w[1..day])` adds every day.",
    ),
    "W309": Code(
        "A result is undefined",
        "A share of a population that has died out is 0/0, and a condition may never be met. Such "
        "values are reported as missing, and means leave them out.",
    ),
    "W310": Code(
        "Genetics may not be as meant",
        "The parents of one arrow mate among themselves unless `fathers` says otherwise. A locus that "
        "`inheriting` does not name is copied from the mother. A start value needs a `hardy_weinberg(…)` "
        "for each locus.",
    ),
    "W311": Code(
        "A rule or form may not act as meant",
        "A schedule outside phases is decided once a step, so a second generation is treated as the "
        "first was. The named density forms are rates per head, not totals.",
    ),
    "W312": Code(
        "A total stands where a rate per head belongs",
        "An arrow multiplies its rate by its source, so `n => n : f * n` gives f n² offspring. Write `n "
        "=> n : f`, and `S -> I : beta * I` for mass action.",
    ),
    "W313": Code(
        "A unit is converted twice",
        "A value is converted into the unit that its place needs, so `output tonnes {t/ha} = harvest / "
        "1000` divides kg/ha by a million. Leave the number out.",
    ),
    "W314": Code(
        "A number stands where a condition belongs",
        "Each side of `and` or `or` is a condition of its own, and any number but 0 is true. For `step == "
        "2 or 3`, write `step == 2 or step == 3`.",
    ),
    "W315": Code(
        "A sum covers both ends of a from-to table",
        "`sum(alpha * n)` adds up every cell, and is the same for every class. For the effect on the "
        "current class, write `sum(alpha[j -> species] * n[j])`. For the grand total, give each end a "
        "letter.",
    ),
    "W316": Code(
        "A formula has a value although its phase is skipped",
        "`when` stops the arrows, removals and `set` lines of a phase, but not its formulas. For a cost "
        "that is paid only when the phase acts, write `if … then 45 else 0`.",
    ),
    "W317": Code(
        "A reach cuts a kernel short",
        "What would go past `reach` is shared among the nearer cells, so the moves are shorter than the "
        "mean distance or standard deviation that was given.",
    ),
    "W318": Code(
        "A percentage is added as a plain number",
        "`10%` is 0.1, so `f - 10%` is f − 0.1. For a tenth less, write `f * (1 - 10%)`.",
    ),
    "W501": Code(
        "A unit cannot be followed",
        "The model mixes units, and here a conversion may be missed: a stock has no unit, a quantity "
        "goes into a log or a named power, or a number with no unit hides what is meant. Give the "
        "units that the message asks for.",
    ),
    "W502": Code(
        "A word in a unit is taken one for one",
        "It looks like a unit but is not a known one, or it names another substance, such as carbon for "
        "dry matter. Use a known unit, or multiply by the quantity that links the two.",
    ),
    "W503": Code(
        "A parameter is used in two units",
        "It has no unit of its own, so it is not converted, and its uses imply different ones. Declare "
        "its unit.",
    ),
    "W601": Code(
        "Something was assumed in reading a data file",
        "The message names the cell and what was assumed. If that is wrong, correct the file.",
    ),
    "W602": Code(
        "A caution written in the model",
        "A `caution` line repeats its text with every result, as an imported matrix does when its "
        "split into survival and reproduction was guessed. Delete the line once you have checked.",
    ),
}
