"""How near counts as the same, and how small as nothing. Each is relative unless it says otherwise."""

from ...dsl.ir.arrays import RELATIVE_ROUNDING

# The error of one operation on floats, with room to spare.
ARITHMETIC = RELATIVE_ROUNDING
# The error that gathers over a product or solution of matrices.
NOISE = 1e-13
# A part this small beside the whole changes no reported digit.
NEGLIGIBLE = 1e-12
# Two growth rates are tied, or an equation is solved.
TIED = 1e-11
# The same arithmetic in another order gives the same.
SAME_ARITHMETIC = 1e-10
# An iteration has stopped moving, or a value that a solver found is as expected.
SETTLED = 1e-9
# A growth rate this near to 1 decides nothing.
NEUTRAL = 1e-9
# A disturbance that leaves an unstable state, but moves no reported digit.
NUDGE = 1e-9
# Two numerical methods give the same.
SAME_METHOD = 1e-8
# A formula, or a solver's answer put back into its equation, gives the same.
SAME_FORMULA = 1e-7
# Two states or values that separate searches found are one.
SAME_POINT = 1e-6
# Near enough to call for a closer look.
NEAR = 1e-5
# Agreement where half the digits are lost, as at a repeated eigenvalue or in a difference quotient.
ROUGH = 1e-4

# These are absolute.
# A slope or entry that only a trace gave rise to.
NOTHING = 1e-20
# A density that stands in for 0 where a rate is a ratio of densities.
TRACE = 1e-30
# Below this a float starts to lose digits.
UNDERFLOW = 1e-290
# Keeps a divisor above 0.
TINY = 1e-300
