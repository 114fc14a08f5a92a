"""Small random models that between them use the whole language, and dimensions above all.

Every parameter and formula lies between 0 and 1, and the arrows out of a stage divide 1 among them. So any
formula can stand anywhere, and most models are valid.
"""

import itertools
import random
import re

from random_landscapes import random_landscape

GENOTYPES = {"resistance": ["aa", "aA", "AA"], "colour": ["bb", "bB", "BB"]}
DOMINANT = {"resistance": "A", "colour": "B"}
ROUNDING_EDGES = [
    "1 - 0.7 - 0.3 > 0",
    "0.1 + 0.2 == 0.3",
    "0.1 * 3 <= 0.3",
    "1 - most - few > 0",
    "most + few >= 1",
    "few * 3 < 0.9",
    "floor(few / 0.1) is 3",
]
SHARES = [
    "{a} * {b}",
    "(1 - {a})",
    "({a} + {b}) / 2",
    "{a} / (1 + {b})",
    "min({a}, {b})",
    "max({a}, {b}, 0.1)",
    "abs({a} - {b})",
    "exp(-{a})",
    "log(1 + {a})",
    "log10(1 + {a})",
    "sqrt(0.1 + 0.9 * {a})",
    "sin({a})^2",
    "cos(pi * {a} / 3)",
    "0.5^{a}",
    "floor(3 * {a}) / 3",
    "blend({a}, {b})",
    "damped({a})",
    "clamp({a}, 0.2, 0.7)",
    "hyperbolic(f = {a}, a = 0.3, n = {b})",
    "hassell({a}, 0.5, 1.5, {b})",
    "watkinson({a}, 2, 0.7, {b})",
    "beverton_holt(2, 3, {a}) / 2",
    "ricker(0.5, 2, {a}) / 2",
    "logistic_growth(0.5, 2, {a}) / 2",
    "logistic({a}, 3, 0.5, {b})",
    "gompertz(1, 2, 0.3, {a})",
    "cousens(0.9, 2, {a})",
    "log_logistic(0.1, 0.9, 2, 0.4, {a})",
]
DRAWS = [
    "uniform(0.1, 0.9)",
    "uniform_integer(0, 1)",
    "normal(0.5, 0.05)",
    "beta(2, 3)",
    "beta(mean = 0.3, sd = 0.1)",
    "gamma(20, 0.015)",
    "gamma(mean = 0.4, sd = 0.04)",
    "lognormal(-1.2, 0.15)",
    "lognormal(mean = 0.4, sd = 0.05)",
]
SCHEDULES = [
    "schedule crop = wheat, wheat, rye",
    "schedule crop = rye, fallow",
    "schedule crop = repeat(fallow, wheat)",
    "schedule crop[system] = [arable: wheat, mixed: repeat(wheat, rye)]",
]
CHANGING_SCHEDULES = [
    "schedule crop = sequence(fallow, rye, wheat)",
    "schedule crop = rye from step 2 to step 3",
    "schedule crop = rye until step 2",
    "schedule crop = if sum(n0) > 30 then rye else wheat",
    "schedule crop = if step > 2 then fallow else repeat(wheat, rye)",
    "schedule crop ~ categorical(wheat: 30%, rye: 0.5, fallow: rest)",
    "schedule crop ~ categorical()",
]
SUMMARIES = [
    "{n}",
    "last({n})",
    "{n} at step 2",
    "mean_of_last({n}, 2)",
    "total({n})",
    "highest({n}) - lowest({n})",
    "first_step({n} < 20)",
    "present_value({n}, 5%)",
    "annualised({n}, 5%)",
    "{n} > 50",
]
# Each is a pattern, and what to put in the place of one of its matches.
SLIPS = [
    (r"\bp\d\b", "unknown"),
    (r"\bp\d\b", "n0"),
    (r"\b(top|female|aA)\b", "elsewhere"),
    (r"\[[^\[\]]*\]", ""),
    (r"(?<=\w\[)", "sex, "),
    (r"(?<=\[)[\d.]+, ", ""),
    (r"\b(age|size) = \d", r"\1 = 9"),
    (r"\bto (?=depth|age|sex|size)", ""),
    (r"\bfrom (?=depth|age|sex|size)", "to "),
    (r"\bnext \w+", "next crop"),
    (r"\bsum\(", "("),
    (r"\bover \w+", "over day"),
    (r"\bj\b", "k"),
    (r"(?<= : )", "-0.5 + 0.1 * "),
    (r"(?<= : )", "1.5 + "),
    (r"(?<= : )", "rest + "),
    (r"(?<= : )", "1 / 0 * "),
    (r" -> (?=n\d)", " => "),
    (r" \* ", " "),
    (r"\)", ""),
    (r"\{[^}]*\}", "{kg}"),
    (r"(?m)^(parameter|stage|let) .*\n", r"\g<0>\g<0>"),
    (r"(?m)^ *n\d.* -> .*\n", ""),
    (r"(?m)^let (\w+)(\[.*?\])? = ", r"\g<0>\1 * "),
    (r", otherwise = \d", ""),
]


class Writer:
    """Writes one model.

    A scope says which dimensions have a current level, and how a formula names it: "" where it goes without
    saying, or else "from depth", "to depth" or a letter. It is a list of (dimension, name) pairs.
    """

    def __init__(self, seed, linear):
        self.random = random.Random(seed)
        self.pick = self.random.choice
        self.linear = linear
        self.lines = []
        self.levels = {}
        # Each of these gives the dimensions of a name.
        self.stages, self.parameters, self.shares = {}, {}, {}
        self.from_to_tables = {}
        self.serial = itertools.count()
        self.with_units = self.chance(0.3)
        self.with_factors = self.chance(0.2 if linear else 0.4)
        # Ranges are rare because `check` does slow algebra over them.
        self.with_ranges = self.chance(0.15)
        self.with_memory = not linear and self.chance(0.3)
        self.reads_stocks = not linear and self.chance(0.7)

    def chance(self, probability):
        return self.random.random() < probability

    def some(self, items, least=0, most=2):
        items = list(items)
        return self.random.sample(items, self.random.randint(min(least, len(items)), min(most, len(items))))

    def number(self):
        if self.chance(0.1):
            return self.pick(["0", "0", "1"])
        return self.pick([f"{self.random.uniform(0.05, 0.95):.3f}", f"{self.random.randint(5, 95)}%"])

    def plausible(self, bounds):
        return f" in {bounds}" if self.with_ranges else ""

    def is_numbered(self, dimension):
        return self.levels[dimension][0].isdigit()

    def level(self, dimension):
        level = self.pick(self.levels[dimension])
        # Numbered dimensions share levels, so they are always named.
        return f"{dimension} = {level}" if level.isdigit() or self.chance(0.1) else level

    def selection(self, dimension, stage):
        """One level or several, of one of the stage's dimensions."""
        levels = self.levels[dimension]
        if self.chance(0.5):
            return self.level(dimension)
        if not self.is_numbered(dimension):
            return ", ".join(self.some(levels, 2, 2))
        low, high = sorted(self.some(levels, 2, 2))
        if sum(map(self.is_numbered, self.stages[stage])) > 1:
            return self.level(dimension)
        return f"{low}..{high}"

    def indexed(self, name, items):
        items = [item for item in items if item]
        self.random.shuffle(items)
        return declared(name, items)

    # Formulas

    def read(self, name, dimensions, scope):
        """A name at the current levels where there are any, and otherwise at fixed ones."""
        items = []
        for dimension in dimensions:
            ways = [way for own, way in scope if own == dimension]
            if dimension == "crop":
                items.append("")
            elif ways and self.chance(0.85):
                way = self.pick(ways)
                items.append(item_for(dimension, way, dimensions) if way else self.pick(["", "", dimension]))
            else:
                items.append(self.level(dimension))
        return self.indexed(name, items)

    def share(self, scope, depth=2, stocks=True):
        """A formula between 0 and 1, which can be an operand as it is."""
        stocks = stocks and self.reads_stocks
        if depth == 0 or self.chance(0.2):
            return self.leaf(scope, stocks)
        kind = self.random.random()
        if kind < 0.2:
            return self.reduction(scope)
        if kind < 0.35 and stocks:
            return self.crowding(scope)
        a, b = self.share(scope, depth - 1, stocks), self.share(scope, depth - 1, stocks)
        if kind < 0.5:
            return f"(if {self.condition(scope, stocks)} then {a} else {b})"
        if kind < 0.55:
            return f"({a} * ({self.condition(scope, stocks)}))"
        return f"({self.pick(SHARES).format(a=a, b=b)})"

    def leaf(self, scope, stocks):
        if scope and self.chance(0.35):
            return self.of_level(*self.pick(scope), scope)
        if self.chance(0.15):
            extras = [self.number()]
            if self.with_units:
                extras += ["(gap / reach)", "(gap / (reach + 50 {cm}))"]
            if self.with_memory and stocks:
                extras += ["(1 / (1 + memory^2))", "(1 / (1 + step))"]
            return self.pick(extras)
        names = {**self.parameters, **(self.shares if stocks or not self.reads_stocks else {})}
        name = self.pick(list(names))
        return self.read(name, names[name], scope)

    def of_level(self, dimension, way, scope):
        """A share that depends on the current level of one dimension."""
        levels, own = self.levels[dimension], f"by_{dimension}"
        options = [self.read(own, [dimension], scope)]
        if dimension in GENOTYPES and not way:
            allele = DOMINANT[dimension]
            options += [
                f"(0.8^copies({allele}))",
                f"(copies({dimension}, {allele}) / 2)",
                f"dominance({allele}, 0.2, 0.9, p0)",
                f"hardy_weinberg({allele}: few)",
            ]
        if self.is_numbered(dimension) and " " not in way:
            at = way or dimension
            options += [
                f"(0.8^{at})",
                f"(if {at} > {levels[0]} then {own}[{at} - 1] else 0.5)",
                f"(if {at} == {levels[-1]} then p0 else {own}[{at} + 1])",
                f"{own}[min({at} + 1, {levels[-1]})]",
                f"{own}[{int(levels[0]) + int(levels[-1])} - {at}]",
            ]
            if not way:
                options.append(f"(running_sum({own}) / {len(levels)})")
        if not way and dimension in self.from_to_tables:
            options.append(f"(sum({self.from_to_tables[dimension]}[k -> {dimension}] * {own}[k]) / 4)")
        return self.pick(options)

    def condition(self, scope, stocks):
        options = [self.pick(ROUNDING_EDGES), f"{self.leaf(scope, stocks)} {self.pick(['<', '>='])} 0.45"]
        for dimension, way in scope:
            level = self.pick(self.levels[dimension])
            if self.is_numbered(dimension) and " " not in way:
                options.append(f"{way or dimension} {self.pick(['<', '<=', '>', '==', '!='])} {level}")
            elif not way:
                options.append(f"{dimension} {self.pick(['is', 'is not'])} {level}")
        if self.with_units:
            options += ["reach > 120 {cm}", "gap * 4 >= reach"]
        if stocks:
            options.append(f"{self.amount([])} > 37.3")
            options += ["crop is wheat"] if self.with_factors else []
        if self.chance(0.25):
            return self.pick(["{} and {}", "{} or {}", "not ({}) or {}"]).format(*self.some(options, 2, 2))
        return self.pick(options)

    def reduction(self, scope):
        """A sum, mean or extreme of parameters, scaled to a share."""
        name = self.pick([name for name, own in self.parameters.items() if own and "crop" not in own])
        dimensions = self.parameters[name]
        dimension = self.pick(dimensions)
        others = [own for own in dimensions if own != dimension]
        partly = self.read(name, others, scope)
        options = [
            name,
            f"{name} * by_{dimension}",
            f"{partly} over {dimension}",
            f"{name} * mean(by_{dimension})",
            f"by_{dimension}[m] * {self.leaf([(dimension, 'm')], False)}",
        ]
        if others:
            options.append(f"{self.pick(['mean', 'max'])}({name} over {dimension})")
            options.append(f"{name}[{self.level(dimension)}]")
        if self.is_numbered(dimension):
            options.append(f"{name} where {dimension} > {self.levels[dimension][0]}")
        if self.chance(0.1):
            return f"{self.pick(['sum', 'mean'])}({name} / 40 where by_{dimension} >= max(by_{dimension}))"
        inside = self.pick(options)
        if self.chance(0.4):
            return f"(1 - exp(-sum({inside})))"
        return f"{self.pick(['mean', 'mean', 'min', 'max'])}({inside})"

    def total(self, stage, item):
        """A stage at these levels. A sum is refused where it has nothing left to range over."""
        has_range = len(self.stages[stage]) > 1 or "," in item or ".." in item
        return f"sum({stage}[{item}])" if has_range else f"{stage}[{item}]"

    def amount(self, scope):
        """A number of individuals."""
        stage = self.pick(list(self.stages))
        if not self.stages[stage]:
            return stage
        dimension = self.pick(self.stages[stage])
        options = [
            f"{self.pick(['sum', 'mean', 'min', 'max'])}({stage})",
            f"sum(by_{dimension} * {stage})",
            self.total(stage, self.selection(dimension, stage)),
            f"sum({stage} where by_{dimension} > 0.4)",
            f"sum({stage}[m] * by_{dimension}[m])" if len(self.stages[stage]) == 1 else f"sum({stage})",
            f"max(sum({stage} over {dimension}))" if len(self.stages[stage]) > 1 else f"max({stage})",
        ]
        if self.is_numbered(dimension):
            options.append(f"sum({stage} where {dimension} > {self.levels[dimension][0]})")
        ways = dict(scope)
        if dimension in ways:
            options += [self.total(stage, item_for(dimension, ways[dimension], self.stages[stage]))] * 2
        if all(own in ways for own in self.stages[stage]):
            items = [item_for(own, ways[own], self.stages[stage]) for own in self.stages[stage]]
            options += [self.indexed(stage, items)] * 2
        if ways.get(dimension) == "" and self.stages[stage] == [dimension]:
            table = self.from_to_tables.get(dimension)
            options += [f"sum({table}[k -> {dimension}] * {stage}[k])"] * 3 if table else []
        return self.pick(options)

    def crowding(self, scope):
        return self.pick(["(1 / (1 + area * {}))", "exp(-area * {})"]).format(self.amount(scope))

    # Declarations

    def dimensions(self):
        pool = {
            "depth": self.pick([["top", "deep"], ["top", "middle", "deep"]]),
            "sex": ["female", "male"],
            "age": list(map(str, range(1, self.pick([3, 4, 5])))),
            "size": self.pick([["0", "1"], ["2", "3", "4"]]),
        }
        names = self.some(pool, 1, 3)
        if self.chance(0.25):
            loci = list(GENOTYPES)[: self.pick([1, 1, 2])]
            names = [*names[: 3 - len(loci)], *loci]
        self.class_dimensions = names
        self.levels = {name: {**pool, **GENOTYPES}[name] for name in names}
        if self.chance(0.3):
            self.levels["season"] = ["spring", "summer", "winter"][: self.pick([2, 3])]
        for name, levels in self.levels.items():
            if name in GENOTYPES:
                self.lines.append(f"locus {name} = {', '.join(levels[1])}")
            elif self.is_numbered(name):
                self.lines.append(f"dimension {name} = {levels[0]}..{levels[-1]}")
            else:
                self.lines.append(f"dimension {name} = {', '.join(levels)}")

    def listed(self, dimensions, number):
        """Values in order or by label, nested for each dimension."""
        if not dimensions:
            return number()
        levels = self.levels[dimensions[0]]
        kind = self.random.random()
        # A number as a label could be about either of two numbered dimensions.
        if kind < 0.5 or (self.is_numbered(dimensions[0]) and {"age", "size"} <= self.levels.keys()):
            labels = [""] * len(levels)
        elif kind < 0.75:
            labels = [f"{level}: " for level in self.some(levels, len(levels), len(levels))]
        else:
            labels = [f"{self.pick(levels)}: ", "else: "]
        return f"[{', '.join(label + self.listed(dimensions[1:], number) for label in labels)}]"

    def table(self, rows, columns, cell):
        lines = [["", *columns], *([row, *(cell() for _ in columns)] for row in rows)]
        return "".join(f"\n    | {' | '.join(line)} |" for line in lines)

    def parameter(self, name, dimensions):
        head = f"parameter {declared(name, dimensions)}"
        numbered = [own for own in dimensions if self.is_numbered(own)]
        if len(dimensions) > 1 and len(numbered) < 2 and self.chance(0.4):
            *rows, columns = [self.levels[own] for own in self.some(dimensions, 3, 3)]
            labels = [", ".join(row) for row in itertools.product(*rows)]
            self.lines.append(f"{head}:{self.table(labels, columns, self.number)}")
        elif "crop" not in dimensions and self.parameters and self.chance(0.25):
            formula = self.pick(SHARES[:8]).format(a="p0", b=self.number())
            self.lines.append(f"{head} = {' * '.join([f'({formula})', *(f'0.9^{own}' for own in numbered)])}")
        else:
            value = self.number() if self.chance(0.1) else self.listed(dimensions, self.number)
            self.lines.append(f"{head} = {value}{self.pick(['', self.plausible('0..1')])}")
        self.parameters[name] = dimensions

    def from_to_table(self, dimension):
        name, levels = f"move_{dimension}", self.levels[dimension]
        sides = [[f"{side} {level}" for level in levels] for side in self.some(["from", "to"], 2, 2)]
        cells = self.table(*sides, lambda: "" if self.chance(0.2) else self.number())
        self.lines.append(f"parameter {name}[{dimension} -> {dimension}]:{cells}")
        self.from_to_tables[dimension] = name

    def constants(self):
        self.lines += [
            f'parameter p0 = {self.random.uniform(0.2, 0.8):.3f}{self.plausible("0.1..0.9")} "A share"',
            f"parameter f = {self.random.uniform(1.5, 6):.2f}{self.plausible('1..8')}",
            "parameter most = 0.7",
            "parameter few = 0.3",
            f"parameter area = 0.02{' {m^2}' if self.with_units else ''}",
            "function blend(x, y) = 0.3 * x + 0.7 * y",
            "function damped(x) = blend(x, p0) / (1 + x)",
        ]
        self.parameters["p0"] = []
        if self.with_units:
            self.lines += ["parameter reach = 1.2 {m}", "parameter gap = 30 {cm}"]
        for dimension in self.levels:
            if dimension == "season" and self.chance(0.5):
                rows = self.table(
                    ["by_season", "mild" + self.plausible("0..1")], self.levels["season"], self.number
                )
                self.lines.append(f"parameters[season]:{rows}")
                self.parameters |= {"by_season": ["season"], "mild": ["season"]}
            else:
                self.parameter(f"by_{dimension}", [dimension])
        for number in range(1, self.random.randint(2, 4)):
            self.parameter(f"p{number}", self.some(self.levels, 1, 3))
        for dimension in self.class_dimensions:
            if self.chance(0.6):
                self.from_to_table(dimension)

    def stocks(self):
        for number in range(self.random.randint(1, 3)):
            name = f"n{number}"
            dimensions = self.some(self.class_dimensions, 0 if number else 2, 2 if number else 3)
            if not number and len(list(itertools.product(*map(self.levels.get, dimensions)))) > 18:
                dimensions.pop()
            self.stages[name] = dimensions
            starts = [self.listed(dimensions, lambda: self.pick(["0", "3", "12.5", "40", "75"])), "20"]
            for dimension in dimensions:
                starts.append(f"50 * by_{dimension}")
                if dimension in GENOTYPES:
                    starts.append(f"90 * hardy_weinberg({DOMINANT[dimension]}: 0.1)")
            if len(dimensions) == 1:
                starts.append(f"[{self.pick(self.levels[dimensions[0]])}: 60]")
            start = "" if number and self.chance(0.3) else f" = {self.pick(starts)}"
            unit = self.pick([" {1/m^2}", " {1/m^2}", " {1/ha}"]) if self.with_units else ""
            self.lines.append(f"stage {declared(name, dimensions)}{start}{unit}")
        if self.with_memory:
            self.lines.append("state memory = 0.5")
            self.lines.append(f"state trace[{self.class_dimensions[0]}] = 0.2")
            self.shares["trace"] = self.class_dimensions[:1]

    def management(self):
        self.lines += ["factor crop = wheat, rye, fallow", "factor system = arable, mixed"]
        self.lines.append("schedule system = mixed")
        self.lines.append(self.pick(SCHEDULES if self.linear else SCHEDULES + CHANGING_SCHEDULES))
        self.levels["crop"] = ["wheat", "rye", "fallow"]
        self.parameter("tilled", ["crop", *self.some(self.class_dimensions, 0, 1)])
        # Only rates and lets may read it, as it changes from step to step.
        self.shares["tilled"] = self.parameters.pop("tilled")
        if self.chance(0.3):
            self.lines.append("let dose = 1, 0.5")
            self.shares["dose"] = []

    def draws(self):
        for number in range(self.random.randint(1, 2)):
            name, dimensions = f"luck{number}", self.some(self.class_dimensions)
            when = self.pick(["", " each step", " each run"])
            self.lines.append(f"random {declared(name, dimensions)} ~ {self.pick(DRAWS)}{when}")
            self.shares[name] = dimensions

    def days(self):
        warmth = "let warmth[day] = p0 + day / 10"
        if not self.linear and self.chance(0.5):
            warmth = "random warmth[day] ~ normal(p0 + day / 10, 0.2) each step"
        self.lines += [
            "dimension day = 1..6",
            warmth,
            "let heat[day] = running_sum(warmth)",
            f"output ready = first(day where heat > {self.pick([1.37, 2.61, 9])}, otherwise = 6)",
            f"let ripe = 1 / (1 + {self.pick(['heat[ready]', 'heat[max(ready - 1, 1)]', 'max(heat)'])}^2)",
        ]
        self.shares["ripe"] = []

    def named_formula(self, turn):
        """A let or output. `turn` is the scope of its phase."""
        name, dimensions = f"v{next(self.serial)}", self.some(self.class_dimensions)
        formula = self.share([*((own, "") for own in dimensions), *turn])
        head = declared(name, dimensions)
        if self.chance(0.4):
            head = name
            formula = " * ".join([*(f"by_{own}" for own in dimensions), self.share(turn, 1)])
        self.shares[name] = [*dimensions, *(own for own, _ in turn)]
        return f"{self.pick(['let', 'let', 'output'])} {head} = {formula}"

    # Arrows

    def arrow(self, source, target, sign, turn, weight):
        """An arrow that carries at most `weight` out of each class."""
        starts, ends, scope, factors = [], [], list(turn), []
        letters = iter(["ij", "de", "uw"])
        spread = 1
        for dimension in self.stages[source]:
            kind = self.random.random()
            is_kept = dimension in self.stages[target]
            if is_kept and kind < 0.3:
                by_letter = self.chance(0.5)
                start, end = next(letters) if by_letter else (f"from {dimension}", f"to {dimension}")
                starts.append(item_for(dimension, start, self.stages[source]))
                ends.append(item_for(dimension, end, self.stages[target]))
                scope += [(dimension, start), (dimension, end)]
                spread *= len(self.levels[dimension])
                if table := self.from_to_tables.get(dimension):
                    factors.append(f"{table}[{start} -> {end}]" if by_letter else table)
                elif by_letter and self.is_numbered(dimension):
                    factors.append(f"exp(-({end} - {start})^2)")
                elif by_letter:
                    factors.append(f"max(by_{dimension}[{start}], 1 - by_{dimension}[{end}])")
                continue
            is_selected = self.chance(0.25)
            if is_selected:
                starts.append(self.selection(dimension, source))
            if is_kept and kind < 0.55 and dimension not in GENOTYPES:
                ends.append(f"{self.pick(['next', 'next', 'previous'])} {dimension}")
            elif is_kept and (kind < 0.65 or (is_selected and sign == "=>")):
                ends.append(self.level(dimension))
            scope.append((dimension, ""))
        for dimension in self.stages[target]:
            if dimension in self.stages[source]:
                continue
            if self.chance(0.5):
                ends.append(self.level(dimension))
            elif self.chance(0.3):
                ends.append(self.selection(dimension, target))
                spread *= len(self.levels[dimension])
            else:
                ends.append(f"to {dimension}")
                scope.append((dimension, f"to {dimension}"))
                spread *= len(self.levels[dimension])
        rate = " * ".join([weight, *factors, self.share(scope)]) + (f" / {spread}" if spread > 1 else "")
        return f"{self.indexed(source, starts)} {sign} {self.indexed(target, ends)} : {rate}"

    def fates(self, stage, turn):
        scope = [*((own, "") for own in self.stages[stage]), *turn]
        targets = self.random.choices(list(self.stages), k=self.random.randint(1, 2))
        weight = "0.8" if len(targets) == 1 else "0.4"
        lines = [self.arrow(stage, target, "->", turn, weight) for target in targets]
        kind = self.random.random()
        if kind < 0.25:
            lines += [f"{stage} -> dead : 0.2 * {self.share(scope, 1)}", f"{stage} -> {stage} : rest"]
        elif kind < 0.4:
            lines.append(f"{stage} -> {stage} : {self.pick(['rest', 'rest * p0'])}")
        elif kind < 0.5:
            lines.append(f"{stage} -> outside : 0.1 * {self.share(scope, 1)}")
        elif kind < 0.6:
            lines.append(f"{stage} -> dead")
        else:
            lines.append(f"{stage} -> {stage} : 0.2")
        return lines

    def births(self, turn):
        source, target = self.pick(list(self.stages)), self.pick(list(self.stages))
        loci = [own for own in self.stages["n0"] if own in GENOTYPES]
        if self.linear or not loci or self.chance(0.2):
            return self.arrow(source, target, "=>", turn, "f")
        others = [own for own in self.stages["n0"] if own not in loci]
        settings = self.some(["mutation = 0.01", "selfing = p0"])
        mothers = "n0"
        if "sex" in others and self.chance(0.7):
            mothers = "n0[female]"
            settings.append("fathers = n0[male]")
        named = [own for own in others if own == "sex" or self.chance(0.6)]
        young = self.indexed("n0", [self.level(own) for own in named])
        clauses = [f"{loci[0]}({', '.join(settings)})" if settings else loci[0]]
        clauses += [f"{locus}({', '.join(settings)})" if settings else locus for locus in loci[1:]]
        rate = self.share([*((own, "") for own in self.stages["n0"]), *turn], 1)
        return f"{mothers} => {young} : f * {rate} inheriting {' and '.join(clauses)}"

    def events(self, turn):
        """Inflow, removal and rounding."""
        stage = self.pick(list(self.stages))
        dimensions = self.stages[stage]
        lines = []
        if self.chance(0.2):
            target = self.indexed(stage, [self.pick([self.level(own), f"to {own}"]) for own in dimensions])
            arrivals = "5 {1/m^2}" if self.with_units else "5"
            lines.append(f"outside => {target} : {arrivals} * {self.share(turn, 1)}")
        if self.chance(0.25):
            taken = [stage]
            for own in dimensions:
                taken += [
                    f"{stage}[{own}]",
                    f"{stage}[{self.selection(own, stage)}]",
                    f"{stage} weighing (0.5 + by_{own})",
                ]
            report = self.pick(["", f" as catch{next(self.serial)}"])
            lines.append(f"remove {self.pick(['3', '500', '8 * p0'])} from {self.pick(taken)}{report}")
        if self.chance(0.1):
            lines.append(f"round {stage} at random")
        if self.chance(0.04):
            lines.append(f"{stage} => {stage} : round_at_random(p0)")
        return lines

    def phases(self):
        count = self.random.randint(1, 3)
        repeated = self.some(range(count), 1, 2) if "season" in self.levels else []
        fate_phase = {stage: self.random.randrange(count) for stage in self.stages}
        for number in range(count):
            turn = [("season", "")] if number in repeated else []
            known = dict(self.shares)
            body = [self.named_formula(turn) for _ in range(self.pick([0, 0, 1, 2]))]
            for stage in self.stages:
                if fate_phase[stage] == number or self.chance(0.2):
                    body += self.fates(stage, turn)
            if number == count - 1 or number not in fate_phase.values() or self.chance(0.3):
                body.append(self.births(turn))
            if not self.linear:
                body += self.events(turn)
            if self.with_memory and number == 0:
                body.append(f"set memory = memory / 2 - {self.share(turn, 1)}")
                body.append(f"set trace = {self.share([(self.class_dimensions[0], ''), *turn], 1)}")
            if turn:
                # Other phases could read these only for a turn that may be still to come.
                self.shares = known
            if count == 1 and not turn and self.chance(0.6):
                self.lines += body
                continue
            head = f"phase part{number}{' for each season' if turn else ''}"
            if self.chance(0.2):
                head += f" when {self.condition(turn, self.reads_stocks)}"
            self.lines += [f"{head}:", *(f"    {line}" for line in body)]

    # What is reported, and scenarios

    def reports(self):
        self.lines.append(f"output seen = {self.amount([])}")
        stage = self.pick(list(self.stages))
        for dimension in self.some(self.stages[stage], 0, 1):
            self.lines.append(f"output margin = sum({stage} over {dimension})")
            self.lines.append(f"output part[{dimension}] = {self.total(stage, dimension)} / sum({stage})")
        for locus in GENOTYPES:
            if locus in self.stages["n0"]:
                self.lines.append(f"output {locus}_frequency = allele_frequency({DOMINANT[locus]}, n0)")
        if self.with_units:
            self.lines.append("output converted {1/ha} = sum(n0)")
        for number, summary in enumerate(self.some(SUMMARIES)):
            self.lines.append(f"summary s{number} = {summary.format(n=self.pick([stage, 'seen']))}")

    def scenarios(self):
        dimension = self.pick(self.class_dimensions)
        own, level = f"by_{dimension}", self.pick(self.levels[dimension])
        changes = {
            "f": ["f = f / 2", "f = 3"],
            own: [
                f"{own}[{level}] = 0.35",
                f"{own}[{level}] = {own}[{level}] / 2",
                f"{own} = {own} * 0.9",
                f"{own} = {self.listed([dimension], self.number)}",
            ],
            "n0": ["n0 = 7", f"n0[{self.level(self.stages['n0'][0])}] = 33"],
        }
        if not self.linear:
            changes["f"] += ["f = 1 from step 3", "f = f / (1 + area * sum(n0))"]
            changes[own] += [f"{own} = 0.1 from step 2", f"{own}[{level}] = 0 from step 3"]
        if self.with_factors:
            changes["crop"] = ["crop = rye", "crop = fallow, wheat"]
        count = self.pick([0, 1, 1, 2, 3])
        for number in range(count):
            self.lines.append(f"scenario case{number}{' = case0 + case1' if number == 2 else ''}:")
            self.lines += [f"    {self.pick(changes[name])}" for name in self.some(changes, 1, 2)]

    def spread_in_space(self):
        space = self.pick(["squares 3 x 2", "hexagons 3 x 2 edges wrap", "line 4 edges redistribute"])
        self.lines += [f"space {space}", f"coupling drift = {self.pick(['neighbours', 'rings(p0, 0.3)'])}"]
        self.lines.append("let place = column / (3 + row)")
        self.shares["place"] = []

    def text(self):
        self.lines += [self.pick(["step year", "step 2 weeks", "step generation"]), "run 5 steps"]
        self.dimensions()
        self.constants()
        self.stocks()
        if self.with_factors:
            self.management()
        if not self.linear and self.chance(0.35):
            self.draws()
        if self.chance(0.15):
            self.days()
        is_spatial = not self.linear and self.chance(0.08)
        if is_spatial:
            self.spread_in_space()
        for _ in range(self.random.randint(0, 2)):
            self.lines.append(self.named_formula([]))
        self.phases()
        if is_spatial:
            for number, line in enumerate(self.lines):
                if re.match(r" *n\d.* [-=]> n\d.* : (?!.*inheriting)", line) and self.chance(0.4):
                    self.lines[number] += self.pick([" via drift", " with 30% via drift"])
        self.reports()
        self.scenarios()
        return "\n".join(self.lines) + "\n"


def declared(name, items):
    return f"{name}[{', '.join(items)}]" if items else name


def item_for(dimension, way, dimensions):
    """The current level, in square brackets. Among several dimensions, a letter says which it is of."""
    return f"{dimension} = {way}" if len(way) == 1 and len(dimensions) > 1 else way or dimension


def with_a_slip(text, chooser):
    """The text with one change of the kind that a writer makes by mistake. A few of them do no harm."""
    pattern, replacement = chooser.choice([slip for slip in SLIPS if re.search(slip[0], text)])
    match = chooser.choice(list(re.finditer(pattern, text)))
    return text[: match.start()] + match.expand(replacement) + text[match.end() :]


def random_model(seed, linear=False, slips=0.0):
    """The text of a model, which has one mistake with the chance `slips`.

    A `linear` model has no chance, space, inflow or density dependence, in any scenario. It may rotate crops.
    """
    chooser = random.Random(f"kind {seed}")
    is_landscape, has_slip = chooser.random() < 0.05, chooser.random() < slips
    text = random_landscape(seed) if is_landscape and not linear else Writer(seed, linear).text()
    return with_a_slip(text, chooser) if has_slip else text
