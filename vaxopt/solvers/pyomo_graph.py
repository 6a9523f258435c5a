"""Pyomo expressions as a CasADi graph."""

import operator
from collections.abc import Callable, Sequence
from typing import Any

import casadi as ca
from pyomo.common.numeric_types import native_types
from pyomo.core import expr
from pyomo.core.expr.visitor import StreamBasedExpressionVisitor, identify_variables

from vaxopt.errors import InputError

_SMOOTH_FUNCTIONS = {
    "exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan",
    "sinh", "cosh", "tanh", "asinh", "acosh", "atanh",
}  # fmt: skip

_OPERATORS: dict[type, Callable[..., Any]] = {
    expr.SumExpression: lambda first, *rest: sum(rest, first),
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
        self.variables: list[tuple[Any, ca.SX]] = []
        self.parameters: list[tuple[Any, ca.SX]] = []
        self.fixed_variables: list[Any] = []
        self.named_expressions: list[Any] = []
        # Keyed by id. Each entry holds its node too, so that the id is not used again.
        self._translated: dict[int, tuple[Any, ca.SX]] = {}
        self._owner: Any = None

    def translate(self, expression: Any, owner: Any) -> ca.SX:
        """`owner` is the constraint or objective that an error should name."""
        self._owner = owner
        return ca.SX(self.walk_expression(expression))

    def initializeWalker(self, node: Any) -> tuple[bool, Any]:
        return self.beforeChild(None, node, 0)

    def beforeChild(self, parent: Any, node: Any, position: int) -> tuple[bool, Any]:
        if type(node) in native_types:
            return False, float(node)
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
        graph = operation(*arguments) if operation else arguments[0]
        self._translated[id(node)] = node, graph
        return graph

    def _variable(self, variable: Any) -> ca.SX:
        if variable.fixed:
            self.fixed_variables.append(variable)
            return self._symbol(variable, self.parameters)
        return self._symbol(variable, self.variables)

    def _symbol(self, node: Any, collection: list[tuple[Any, ca.SX]]) -> ca.SX:
        entry = self._translated[id(node)] = node, ca.SX.sym("s")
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
    return next((_OPERATORS[kind] for kind in type(node).__mro__ if kind in _OPERATORS), None)
