"""Small models that between them use every construct of the language."""

PLAIN = "stage n = 10\nn -> n : 0.5\n"
DEPTHS = """dimension depth = top, middle, deep
stage seeds[depth] = [5, 3, 1]
parameter g[depth] = [0.5, 0.2, 0.1]
"""
AGES = (
    "dimension age = 1..5\nstage bank[age] = [1: 9, else: 2]\nparameter s[age] = [0.9, 0.8, 0.7, 0.6, 0.5]\n"
)
CROPS = "factor crop = wheat, legume, fallow\nparameter kill[crop] = [0.1, 0.9, 0.5]\n" + PLAIN
FIELD = "space squares 6 x 6 spacing 10 {m} edges wrap\nstage n = 10 {1/m^2}\n"
GENES = "locus r = a, A\nstage n[r] = 100 * hardy_weinberg(A: 0.1)\nn -> dead\n"

MODELS = {
    "a class for each turn": """
dimension season = spring, summer, autumn
stage n[season] = [4, 5, 6]
stage store = 1
state seen[season] = 0
phase moving for each season:
    n[season] -> store : 0.2
    n[season] -> n[next season] : 0.3
    n[season] -> n[season] : rest
    store -> n[season] : 0.1
    store -> store : rest
    remove 0.5 from n[season] as taken
    set seen[season] = sum(n[spring..season])
    round n[season] at random
""",
    "names that differ by turn": """
dimension day = 1..4
stage n = 3
let warmth[day] = [1, 2 * n / (1 + n), 3, step]
let so_far[day] = running_sum(warmth over day)
let crowding = 1 / (1 + 0.1 * n)
function up_to(last) = sum(warmth[1..last])
random luck ~ normal(n, 0.1)
phase growth for each day:
    n -> n : crowding * so_far / 10 + abs(luck) / 100
    output lagging = warmth[previous day] + mean(warmth[2..3]) + up_to(day)
output heat = sum(warmth) * crowding
""",
    "targets that follow a formula": """
dimension age = 1..5
dimension size = 2, 4, 6, 8, 10
parameter jump = 2
stage n[age] = age
stage m[size] = 1
n[1..3] -> n[age + jump] : 0.3
n -> m[size = 2 * age] : 0.2
n -> n[1..age] : 0.05
n -> n : rest
m -> n[age = 1 + floor(size / 4)] : 0.5
m[2..6] -> m[size = size + 4] : 0.5
""",
    "dispersal from some cells": """
space line 6
coupling near = neighbours
locus resistance = a, A
stage n[resistance] = column * hardy_weinberg(A: 0.2)
phase seeding when column > 2:
    n => n : 2 inheriting resistance(pollen via near) with 30% via near
    n -> n : 0.5 via near
    remove 1 from n
""",
    "a change laid over draws": """
dimension age = 1..3
factor crop = wheat, legume
schedule crop ~ categorical(wheat: 60%, legume: rest)
parameter s[age] = [0.2, 0, 0.4]
parameter g[crop] = [0.5, 0.7]
parameter begin[age] = [1, 2, 3]
random height {m} ~ uniform_integer(10 {cm}, 30 {cm})
random f ~ lognormal(0.1, 0.2)
let spray[age] = repeat(0.5, 0.9, 0.7) from step begin
stage n[age] = 1 + s
n -> n : s * g * spray
n => n[1] : f * height / 1 {m}
scenario later:
    crop = legume from step 2
    f = f / 2
    s[1..2] = 0.1 from step 2
    g = g[crop] * 0.9
""",
    "levels that run downwards": """
dimension depth = 30, 20, 10
stage n[depth] = depth
let above[depth] = running_sum(n over depth)
n -> n[next depth] : above / (1 + sum(n))
output full = first(depth where above > 1, otherwise = 0)
""",
    "arithmetic": PLAIN
    + """
parameter a = 0.3
parameter b = 2 * a
n => n : abs(-a^2 + (1 - b) / (a / b) - (a - b)) * 2^-a^2 + sqrt(n) / (1 + n)^b + exp(-n) * log10(2 + n)
output wave = sin(pi * step / 6) * cos(n) - floor(n / 3) + log(1 + n) * min(a, b, n) / max(1, n) + 1/3 + 66%
output flag = (n > 3 and not n >= 50 or n == 1) * 2 + (n != 7)
""",
    "forms and functions": PLAIN
    + """
function damage(x, k) = k * x / (1 + hyperbolic(k, 0.1, x))
n => n : hassell(3, 0.1, 1.5, n) + beverton_holt(2, 50, n) + ricker(0.2, 90, n) + clamp(n, 0.1, 2)
output loss = damage(k = 2, x = n + 1) + cousens(1, 2, n)
output response = log_logistic(0, 1, 2, 3, n) + gompertz(1, 0.1, 3, n)
""",
    "rest and deaths": """
stage young = 5
stage old = 2
parameter m = 0.2
young -> dead : m
young -> old : 0.3 / (1 + old)
young -> young : rest
old -> old : 0.5
old => young : 2
outside => young : 4
""",
    "a formula read in two phases": """
stage n = 10
stage other = 1
let crowding = 1 / (1 + n)
let twice = 2 * crowding
phase first:
    let kept = crowding
    n -> n : twice / 2
phase second when n > 0.5:
    n => n : crowding + kept
    other -> other : 0.9
output last_crowding = crowding
""",
    "units": """
step year
stage seeds = 5 {1/m^2}
stage plants = 2 {1/ha}
parameter a = 0.3 {m^2}
parameter rain = 40 {1/ha}
parameter price = 2 {EUR}
function crowded(x) = 1 / (1 + a * x)
seeds -> plants : 0.1 * crowded(seeds) * crowded(plants)
seeds -> seeds : 0.2 * exp(-a * plants)
plants => seeds : if plants > 0.01 {1/m^2} then 3 else min(a * plants, 1)
plants -> dead
outside => seeds : rain
output total {1/ha} = seeds + plants
output worth {EUR/ha} = price * seeds
parameter harvest = 2400 {kg/ha}
parameter grain_price = 160 {EUR/t}
output income = harvest * grain_price
""",
    "sums": DEPTHS
    + """
stage plants
phase up:
    seeds -> plants : g
    seeds[top, middle] -> seeds : (1 - g) * seeds[depth] / sum(seeds)
    seeds[deep] -> seeds[deep] : 0.9
phase down:
    plants => seeds[top] : 3
    plants => seeds[middle, deep] : 0.5
    plants -> dead
output shallow = sum(seeds[top, middle]) + mean(g * seeds) + max(seeds) - min(g)
output some = sum(seeds where g > 0.15) + mean(seeds where depth is not top)
output share[depth] = seeds / sum(seeds)
output neighbours[depth] = seeds[next depth] - seeds[previous depth]
""",
    "tables": DEPTHS
    + """
parameter plough[depth -> depth]:
    |           | from top | from middle | from deep |
    | to top    | 0.2      | 0.1         |           |
    | to middle | 0.5      | 0.3         | 0.1       |
    | to deep   | 0.1      | 0.4         | 0.6       |
phase one:
    seeds[d] -> seeds[e] : plough[d -> e] * (1 - g[d]) * g[e]
    seeds -> seeds : rest
phase two:
    seeds[from depth] -> seeds[to depth] : plough
output felt[depth] = sum(plough[j -> depth] * seeds[j])
""",
    "ageing": AGES
    + """
bank[age] -> bank[next age] : s * 0.8
bank[3..5] -> bank[previous age] : 0.05 * age / 5
bank[1..2] -> bank : rest
bank[2..5] => bank[1] : age / (1 + sum(bank))
output older[age] = if age < 5 then bank[age + 1] else 0
output mean_age = sum(age * bank) / sum(bank)
""",
    "uneven levels": """
dimension size = 10, 20, 50
dimension sex = female, male
stage n[size, sex] = [10: 4, else: 1]
n[size] -> n[next size] : size / 100
n[50, female] => n[10, to sex] : 1.5
""",
    "a season": PLAIN
    + """
dimension day = 1..10
let warmth[day] = day / 2 + n / 100
let heat[day] = running_sum(warmth)
let ready = first(day where heat > 12, otherwise = 10)
n => n : heat[ready] / 50 + sum(warmth over day where day > 7) / 100 + heat[first(day where heat > 1)]
""",
    "repeated phases": """
dimension month = 1..4
dimension half = early, late
stage n = 10
stage eggs
state count = 0
parameter s[month] = [0.9, 0.8, 0.7, 0.95]
let crowding = 1 / (1 + n / 100)
phase laying for each month when month > 1:
    output laid = n * month
    n -> n : s * crowding
    n => eggs : month
    set count = count + laid
phase for each half:
    eggs -> n : if half is late then 0.1 else 0.05
    eggs -> eggs : 0.5
    remove 1 from n as taken
""",
    "removal": DEPTHS
    + """
state money = -5
state best[depth] = 0
phase growth:
    seeds -> seeds : 1 - g
    seeds => seeds[top] : 1
    remove 2 from seeds[top, middle] as pooled
    remove g from seeds[depth] as each_one
phase selling when step > 2:
    remove 0.5 from seeds[deep] as sold
    set money = money * 1.05 + pooled + each_one
    set best[top, deep] = max(best[depth], seeds[depth])
    round seeds[top] at random
""",
    "rotation": CROPS
    + "schedule crop = wheat, wheat, legume, fallow\nn => n : 3 * (1 - kill) + kill[legume]\n",
    "plans": CROPS
    + """
schedule crop = legume, fallow from step 3 to step 7
let dose = sequence(0.1, 0.2, 0.4)
let late = 2 from step 4
n => n : (1 - kill) * dose * repeat(1, 2, 3) + late
""",
    "a rule": CROPS
    + "schedule crop = if n > 20 then fallow else wheat\nn => n : 1 - kill\noutput left = n by crop\n",
    "no schedule": CROPS + "let rate[crop] = [wheat: 2 * n, else: 1]\nn => n : rate * (1 - kill)\n",
    "chance": CROPS
    + """
schedule crop ~ categorical(wheat: 50%, legume: 30%, fallow: rest)
random a ~ normal(1, 0.1) each run
random b ~ lognormal(mean = 2, sd = 0.5)
random c ~ beta(2, 3)
random d ~ gamma(2, 0.5)
random e ~ uniform_integer(1, 4)
random f ~ uniform(0, 1 + n)
n => n : (1 - kill) * abs(a) * b * c * d * e + f + round_at_random(n / 3)
round n at random
""",
    "scenario formulas": DEPTHS
    + """
parameter f = 4
seeds -> seeds : 1 - g
seeds => seeds[top] : f * g
scenario changed:
    f = f / (1 + sum(seeds))
    g[middle] = g * 0.5 from step 2 to step 5
    seeds = [middle: 7]
    seeds[top] = seeds * 2
""",
    "starts": """
factor soil = clay, sand
parameter k = 3
stage a[soil] = [4, 9]
stage b = k * a + 1
random luck ~ uniform(1, 2) each run
stage c = luck
a -> b : 0.5
b -> c : 0.5
c -> a : 0.5
""",
    "dispersal": FIELD
    + """
parameter spread = 8 {m}
coupling near = rings(0.5, 0.3, 0.2)
coupling far = gaussian(spread, shift_x = 2 {m})
coupling own = kernel(exp(-distance / spread), reach = 30 {m})
coupling beside = neighbours(8)
let felt = beside(n) + own(n)
n -> n : 0.5 with 0.1 via near
n => n : 2 / (1 + felt * 1 {m^2}) * (1 + at_centre) via far
output all = landscape_total(n)
output typical = landscape_mean(n where column > 2) + landscape_max(n) - landscape_min(n)
output held = share_of_area(n > 5 {1/m^2})
output covered {ha} = area_where(n > 5 {1/m^2} and distance_from(2, 3) < 25 {m})
summary final = last(n)
""",
    "fields": FIELD
    + """
fields 9 of 2 x 2
factor crop = wheat, fallow
schedule crop ~ shares(wheat: 60%, fallow: 40%) each field
random soil ~ uniform(0.5, 1) each cell
coupling machine = route(random) where crop is wheat
coupling mixed = field_mean
n -> n : 0.5 * soil via mixed
n => n : (if crop is wheat then 1 else 0.1) with 0.2 via machine
""",
    "patches": """
space patches north, south, east
parameter f[patch] = [1, 2, 0.5]
coupling ferry[patch -> patch]:
    |          | from north | from south | from east |
    | to north |            | 0.1        | 0         |
    | to south | 0.2        |            | 0.3       |
    | to east  | 0          | 0.1        |           |
stage n[patch] = [10, 0, 0]
n -> n : 0.5 via ferry
n => n : f
""",
    "inheritance": GENES
    + "n => n : dominance(A, 1, 3, 0.25) * 0.9^copies(A) inheriting r(mutation = 0.01, selfing = 0.2)\n"
    + "output p = allele_frequency(A, n)\n",
    "three alleles and two sexes": """
locus r = a, b, c
dimension sex = female, male
stage n[sex, r] = 50 * hardy_weinberg(b: 0.1, c: 0.3)
n[female] => n[to sex] : 1.2 inheriting r(mutation = 0.02, fathers = n[male])
n -> n : 0.3
""",
    "species that mate apart": """
space line 8
coupling wind = neighbours
locus r = a, A
dimension species = oat, rye
dimension age = 1..2
parameter f[species] = [2, 3]
stage n[species, age, r] = 10 * hardy_weinberg(A: 0.2)
n => n[age = 1] : f * age inheriting r(pollen via wind) with 0.3 via wind
n[age] -> n[next age] : 0.5
""",
    "phases that alternate": """
model "Two broods"
step year
dimension generation = first, second
stage pupae = 2
stage adults
stage larvae
parameter eggs[generation] = [20, 30]
parameter a = 0.02
phase winter:
    pupae -> pupae : 0.3
phase emergence for each generation:
    pupae -> adults : 90%
phase laying for each generation:
    output moths = adults
    adults => larvae : eggs
    adults -> dead
phase feeding for each generation:
    larvae -> pupae : 0.3 / (1 + a * larvae + 0.01 * moths)
""",
    "turns with classes, a condition, a state and a removal": """
dimension g = 1..3
dimension size = small, large
stage n[size] = 5
stage eggs
state tally
parameter f[g] = [2, 0.5, 1]
phase laying for each g:
    let crowd = sum(n)
    n[large] => eggs : f
    remove 0.1 from n as taken
phase cull for each g when crowd > 3:
    n -> n : 0.6
    set tally = tally + 1
phase hatching for each g:
    eggs -> n[small] : 1 / (1 + crowd)
    n -> n[next size] : 0.8
phase winter:
    n -> n : 0.9
""",
    "a quota by weight": """
step year
dimension age = 1..3
stage fish[age] = 1000
parameter weight[age] = [0.5, 1, 2] {kg}
parameter quota = 0.3 {t}
fish -> fish[next age] : 0.8
outside => fish[1] : 500 * fish[3] / (100 + fish[3])
remove quota from fish weighing weight as landed
""",
    "a weight from each sex, and from some ages": """
dimension age = 1..3
dimension sex = f, m
stage n[age, sex] = 50 {1/ha}
parameter w[age] = [0, 1, 2] {kg}
parameter q[sex] = [100, 300] {g/ha}
n -> n[next age] : 0.8
remove q from n[2..3, sex] weighing w * age as landed
remove 0.2 {kg/ha} from n[1, f] weighing w
""",
    "summaries": "step 6 months\n"
    + PLAIN
    + """
n => n : 0.7
output profit = 3 - n
summary a = (n at step 3) + last(n) + mean_of_last(n, 4)
summary b = total(profit) / highest(n) - lowest(n * 2)
summary c = first_step(n > 15)
summary d = present_value(profit, 5%)
summary e = annualised(profit, 5%)
""",
}
