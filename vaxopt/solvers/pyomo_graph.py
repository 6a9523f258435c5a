"""Pyomo expressions as a tape, from which CasADi builds its graph."""

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
from pyomo.common.numeric_types import native_types
from pyomo.core import expr
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor, identify_variables

from vaxopt.errors import InputError
from vaxopt.solvers.tape import Tape

_SMOOTH_FUNCTIONS = {
    "exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
}  # fmt: skip

_OPERATORS: dict[type, Callable[..., Any]] = {
    expr.SumExpression: operator.add,
    expr.ProductExpression: operator.mul,
    expr.DivisionExpression: operator.truediv,
    expr.PowExpression: operator.pow,
    expr.NegationExpression: operator.neg,
}


class GraphBuilder(StreamBasedExpressionVisitor):
    """Translates expressions, and collects the variables and parameters that they use.

    Whatever holds no free variable (a mutable `Param`, a fixed variable, any expression of
    those) becomes one NLP parameter, which Pyomo evaluates before each solve.
    """

    def __init__(self) -> None:
        super().__init__()
        self.tape = Tape()
        self.variables: list[tuple[Any, int]] = []
        self.parameters: list[tuple[Any, int]] = []
        self.fixed_variables: list[Any] = []
        self.named_expressions: list[Any] = []
        # Keyed by id. Each entry holds its node too, so that the id is not used again.
        self._translated: dict[int, tuple[Any, int]] = {}
        self._owner: Any = None

    def translate(self, expression: Any, owner: Any) -> int:
        """Its node on the tape. `owner` is the constraint or objective for an error to name."""
        self._owner = owner
        return self.walk_expression(expression)

    def initializeWalker(self, node: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, node, 0)

    def beforeChild(self, parent: Any, node: Any, position: int) -> tuple[bool, Any]:
        if type(node) in native_types:
            return False, self.tape.constant(float(node))
        if known := self._translated.get(id(node)):
            return False, known[1]
        if node.is_variable_type():
            return False, self._variable(node)
        if not node.is_potentially_variable():
            return False, self._symbol(node, self.parameters)
        if node.is_named_expression_type():
            if node.expr is None:
                raise InputError(f"The expression {node.name!r} has no value.")
            self.named_expressions.append(node)
        elif _operation(node) is None:
            if not node.is_fixed():
                raise self._refusal(node)
            self.fixed_variables.extend(identify_variables(node))
            return False, self._symbol(node, self.parameters)
        return True, None

    def exitNode(self, node: Any, arguments: Sequence[Any]) -> Any:
        operation = _operation(node)
        number = self.tape.apply(operation, arguments) if operation else arguments[0]
        self._translated[id(node)] = node, number
        return number

    def _variable(self, variable: Any) -> int:
        if variable.fixed:
            self.fixed_variables.append(variable)
            return self._symbol(variable, self.parameters)
        return self._symbol(variable, self.variables)

    def _symbol(self, node: Any, collection: list[tuple[Any, int]]) -> int:
        entry = self._translated[id(node)] = node, self.tape.leaf()
        collection.append(entry)
        return entry[1]

    def _refusal(self, node: Any) -> InputError:
        if isinstance(node, expr.ExternalFunctionExpression):
            what = f"the external function {node.getname()!r}, which has no exact derivatives"
        else:
            what = f"{node.getname()!r}, which is not smooth"
        return InputError(f"{self._owner.name!r} uses {what}. Rewrite it with smooth functions.")


def _operation(node: Any) -> Callable[..., Any] | None:
    if isinstance(node, expr.UnaryFunctionExpression):
        return getattr(ca, node.getname()) if node.getname() in _SMOOTH_FUNCTIONS else None
    kind: type = type(node)
    return _operator(kind)


@functools.cache
def _operator(kind: type) -> Callable[..., Any] | None:
    return next((_OPERATORS[base] for base in kind.__mro__ if base in _OPERATORS), None)
