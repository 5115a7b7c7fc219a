"""Columns of yes and no, such as the one that marks the users who must be served."""

import numpy as np

from planner.arrays import Bools
from planner.survey.columns import vocabulary as v
from planner.survey.columns.choices import Chosen, only_column
from planner.survey.columns.numbers import LONGEST_CELL, tidy
from planner.survey.table import Table
from planner.survey.values import REQUIRED
from planner.wording import option


def read_required(table: Table, chosen: Chosen, taken: set[int]) -> tuple[int | None, Bools]:
    """Their column, if there is one, and whether each user must be served."""
    column = chosen[REQUIRED] if REQUIRED in chosen else only_column(table, REQUIRED, headed(table, v.MUST, taken))
    if column is not None:
        hint = f" ({option('columns', {REQUIRED: 'none'})} leaves the column out)"
        return column, read_switches(table, column, yes=v.MUST, no=v.OPTIONAL, hint=hint)
    for other in () if REQUIRED in chosen else sorted(set(range(len(table.columns))) - taken):
        if table.headings[other].has(v.MUST | v.LIKE_A_MUST) and _is_switch(table, other):
            cure = f"{table.option(REQUIRED, other)} makes it mark the users who must be served"
            table.warn("column-unread", f"{table.name(other)} was not read", cure)
    return None, np.zeros(len(table), np.bool_)


def headed(table: Table, words: frozenset[str], taken: set[int]) -> list[int]:
    """The free columns whose headings ask just that, as "Is required? (Y/N)" does."""
    free = ((column, heading) for column, heading in enumerate(table.headings) if column not in taken)
    return [column for column, heading in free if heading.has(words) and not heading.beyond(words, v.IN_A_QUESTION)]


def _is_switch(table: Table, column: int) -> bool:
    words = set(map(_word, table.sample(column)))
    return bool(words) and words <= v.YES | v.NO | v.CROSSES


def read_switches(table: Table, column: int, *, yes: frozenset[str], no: frozenset[str], hint: str = "") -> Bools:
    """A blank is no, and an unclear cell is a bad row. `yes` and `no` are the column's own words, beside the usual."""
    words = [_word(cell) for cell in table.columns[column]]
    yes, no = yes | v.YES, no | v.NO | v.BLANKS
    if set(words) <= v.CROSSES | v.BLANKS:  # among blanks a cross is a mark, but beside a tick it is its opposite
        yes = v.CROSSES
    unclear = np.array([word not in yes and word not in no for word in words], np.bool_)
    table.fault_where(column, unclear, f"is neither yes nor no{hint}")
    return np.array([word in yes for word in words], np.bool_)


def _word(cell: str) -> str:
    return v.fold(tidy(cell[:LONGEST_CELL])).replace("\N{VARIATION SELECTOR-16}", "")
