"""Why a mandate is impossible, and the least that must give."""

from dataclasses import replace

import numpy as np
import pandas as pd

from optimizer.limits.rules import TOLERANCE, Rule
from optimizer.problem import Aim, Answer, Problem
from riskmodels.errors import InfeasibleError, SolverError, listing

_COLUMNS = ["name", "group", "side", "bound", "needed", "option"]


def diagnose(problem: Problem) -> InfeasibleError:
    """The error for an infeasible problem.

    Limits are taken out one at a time, and stay out if the rest still conflict. Each one left is
    then relaxed alone, as little as makes the whole mandate possible; if none will do alone, all
    are relaxed together. The rows of one `option` go together.
    """
    hard = [rule for rule in problem.rules[:-1] if rule.penalty is None]
    conflict = list(hard)
    for rule in sorted(hard, key=lambda rule: rule.measure is None):
        rest = [other for other in conflict if other is not rule]
        if _solve(problem, rest, Aim(thrift=1.0)) is None:
            conflict = rest
    situation, names = problem.situation, [rule.name for rule in conflict]
    options = [found for rule in conflict if len(found := _relaxation(problem, hard, [rule]))]
    options = options or [_relaxation(problem, hard, hard)]
    table = pd.concat([rows.assign(option=k) for k, rows in enumerate(options, 1)])[_COLUMNS]
    if not names:
        message = "No portfolio can be fully invested."
    elif len(names) == 1:
        message = f"No fully invested portfolio meets the limit {names[0]!r}."
    else:
        message = f"These limits cannot hold together: {', '.join(map(repr, names))}."
    if len(table):
        message += f" The least change that works: {'; or '.join(map(_in_words, options))}."
    if barred := int((~situation.buyable).sum()):
        message += f" {barred:,} of {len(situation.ids):,} instruments cannot be bought."
    return InfeasibleError(message, names, table.reset_index(drop=True))


def _solve(problem: Problem, rules: list[Rule], aim: Aim) -> Answer | None:
    return Problem(problem.situation, [*rules, problem.rules[-1]], None, problem.deadline).solve(
        aim
    )


def _relaxation(problem: Problem, hard: list[Rule], relaxed: list[Rule]) -> pd.DataFrame:
    """The bounds of `relaxed` that must move, by the least sum over their scales."""
    rules = [replace(rule, penalty=1 / rule.scale) if rule in relaxed else rule for rule in hard]
    try:
        answer = _solve(problem, rules, Aim())
    except SolverError:
        answer = None
    rows = []
    for rule in relaxed if answer else []:
        assert answer is not None
        values, offset = rule.values(answer.position), rule.offset + np.zeros(len(rule.groups))
        breaches = rule.breaches(answer.position)
        for k in np.argsort(-breaches)[: (breaches > TOLERANCE * rule.scale / 100).sum()]:
            side, bounds = ("max", rule.upper) if values[k] > rule.upper[k] else ("min", rule.lower)
            bound, needed = bounds[k] - offset[k], values[k] - offset[k]
            rows.append((rule.name, rule.groups[k], side, bound, needed))
    return pd.DataFrame(rows, columns=_COLUMNS[:-1])


def _in_words(option: pd.DataFrame) -> str:
    changes = (
        f"{side} of {name!r}{f' for {group}' if group != '' else ''} from {bound:.6g} to {needed:.6g}"
        for name, group, side, bound, needed in option.to_numpy()
    )
    return listing(changes, 3)
