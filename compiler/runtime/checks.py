"""The checks that run with a model: no negative rate, and nothing that is not a number."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from ...dsl.ir.arrays import align, contract

# A rate such as 1 - 0.9 - 0.1 is below zero through rounding alone.
_ROUNDED_ZERO = -1e-9


class StepFault(ArithmeticError):
    """`index` is where it first happens: along each dimension, then the parameter set, replicate and cell."""

    def __init__(self, code: str, place: str, index: tuple[int, ...]) -> None:
        super().__init__(code, place, index)
        self.code, self.place, self.index = code, place, index

    def __str__(self) -> str:
        return f"{self.place} cannot be right (see: lifestage explain {self.code})"


def first_index(faulty: Any) -> tuple[int, ...]:
    shape = (1,) * (3 - np.ndim(faulty)) + np.shape(faulty)
    return tuple(map(int, np.unravel_index(int(np.argmax(faulty)), shape)))


def carry(stock: Any, rate: Any, place: str) -> Any:
    """stock * rate. An empty stage carries nothing, whatever its rate."""
    amount = np.multiply(stock, rate)
    if np.minimum.reduce(amount, axis=None) >= 0 and np.maximum.reduce(amount, axis=None) < np.inf:
        return amount
    faulty = (stock != 0) & ~(np.isfinite(amount) & (rate >= _ROUNDED_ZERO))
    if faulty.any():
        raise StepFault("E302", place, first_index(faulty))
    return np.where(amount > 0, amount, 0.0)


def carry_across(axes: str, stock: Any, rate: Any, place: str) -> Any:
    """The sum of stock * rate, with `axes` as for `contract`, and with each product checked as in `carry`."""
    if np.minimum.reduce(rate, axis=None) >= 0:
        amount = contract(axes, stock, rate)
        if np.maximum.reduce(amount, axis=None) < np.inf:
            return amount
    *operands, kept = axes.replace("->", ",").split(",")
    joint = "".join(dict.fromkeys("".join(operands)))
    stock, rate = (
        align(array, *(own.index(axis) if axis in own else None for axis in joint))
        for array, own in zip((stock, rate), operands, strict=True)
    )
    return np.einsum(f"{joint}...->{kept}...", carry(stock, rate, place))


def reported(value: Any, place: str, excused: Any = False) -> Any:
    """An output. Where it is `excused`, it is a share of nothing: undefined, but no fault."""
    if math.isfinite(np.add.reduce(value, axis=None)):
        return value
    finite = np.isfinite(value)
    if (faulty := ~(finite | excused)).any():
        raise StepFault("E601", place, first_index(faulty))
    return np.where(finite, value, np.nan)


def guard(code: str, tripped: Any, stock: Any, place: str, warnings: dict[str, StepFault]) -> None:
    """A code that starts with W is noted once in `warnings`; any other stops the run."""
    if place not in warnings and np.any(tripped) and (faulty := np.logical_and(tripped, stock)).any():
        fault = StepFault(code, place, first_index(faulty))
        if not code.startswith("W"):
            raise fault
        warnings[place] = fault
