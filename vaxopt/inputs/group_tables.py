"""A table of groups or of ages, from the shape that it came in to one checked row a group."""

import difflib
import re
from collections.abc import Mapping

import numpy as np
import pandas as pd

from vaxopt.errors import InputError, check_choice, listing, warn
from vaxopt.inputs.age_bands import meanings_of, without_dates
from vaxopt.inputs.columns import Place, checked_numbers
from vaxopt.inputs.group_columns import (
    ALTERNATIVES,
    GROUP_COLUMNS,
    MOST_GROUP_ROWS,
    ForAllGroups,
    age_columns,
    label_columns,
)
from vaxopt.reading.cells.values import key_of, text_of
from vaxopt.reading.tables.totals import is_total

LABELS = ("region", "age_group")

_EVERYONE = re.compile(r"all( ages| regions| persons)?|both( sexes)?|persons|t", re.I)
_NOT_IN_PROGRAMMES = ("efficacy", "min_coverage", "r0_spread")
_OTHER_NAMES = {"ifr": "fatality", "lifeexpectancy": "years_left", "pop": "population"}


def title_of(table: pd.DataFrame | pd.Series, role: str) -> str:
    """How a message names a table: by its file, if it had one."""
    return table.attrs.get("source") or table.attrs.get("title") or f"The {role} table"


def checked_groups(
    table: pd.DataFrame, for_all: Mapping[str, object], role: str, place: Place | None = None
) -> pd.DataFrame:
    """The labels and the known columns, with `for_all` filled in. `role` is "groups" or "ages"."""
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"{role} must be a DataFrame or a path, not {type(table).__name__}.")
    place, attrs = place or Place(title_of(table, role)), table.attrs
    check_rows(len(table), place.name)
    table, ages = _recognised(table, role, place)
    given = {name: value for name, value in for_all.items() if value is not None}
    checked = pd.DataFrame(index=table.index)
    for name in (name for name in (*LABELS, "sex") if name in table):
        checked[name] = labels_in(table[name], place)
    for name in (name for name in GROUP_COLUMNS if name in table):
        if name in replaced_by(given):
            warn(f"{place.name}: the value given for all groups replaces column {name!r}.")
        else:
            checked[name] = checked_numbers(table[name], GROUP_COLUMNS[name], place)
    if ages:
        checked = _lengthened(checked, table[ages], place)
    checked = _one_row_each(_without_totals(checked, place), place)
    for name, value in given.items():
        check_choice("A value for all groups", name, ForAllGroups.__annotations__)
        number = GROUP_COLUMNS[name].check(name, value)
        checked[name] = np.minimum(checked.get(name, np.inf), number)
    if role == "ages" and "age_group" not in checked:
        raise InputError(
            f"{place.name} has no column 'age_group', only {listing(table.columns, most=12)}.",
            "Add it, or rename the column that holds the ages.",
        )
    checked.attrs = attrs
    return checked


def replaced_by(for_all: Mapping[str, object]) -> set[str]:
    """The columns that give way to these values. Of two limits on coverage, the lower holds."""
    names = {name for name, value in for_all.items() if value is not None} - {"max_coverage"}
    return names | {ALTERNATIVES[name] for name in names & ALTERNATIVES.keys()}


def check_rows(count: int, source: str) -> None:
    if count == 0:
        raise InputError(f"{source} has no rows.", "Give one row for each group.")
    if count > MOST_GROUP_ROWS:
        cause = f"{source} has {count:,} groups, and the limit is {MOST_GROUP_ROWS:,}."
        raise InputError(cause, "Pool regions or ages first.")


def labels_in(column: pd.Series, place: Place) -> list[str]:
    codes, distinct = pd.factorize(column.astype(object).where(column.notna(), "").map(text_of))
    labels = [text.strip() for text in distinct]
    if "" in labels:
        position = int(np.argmax(codes == labels.index("")))
        raise place.fault(position, str(column.name), "the label is empty. Label every row.")
    return np.array(labels, dtype=object)[codes].tolist()


def _recognised(table: pd.DataFrame, role: str, place: Place) -> tuple[pd.DataFrame, list[str]]:
    """The table under our names for its columns, and those that hold the people of one age."""
    table = _with_index_as_columns(table, role)
    headers, ours = list(map(text_of, table.columns)), {key_of(n): n for n in GROUP_COLUMNS}
    names = {at: ours[key_of(text)] for at, text in enumerate(headers) if key_of(text) in ours}
    names |= {at: name for name, at in label_columns(headers, names).items()}
    ages = [] if "age_group" in names.values() else age_columns(headers, names)
    rest = [at for at in range(len(headers)) if at not in names and at not in ages]
    numeric = [at for at in rest if pd.api.types.is_numeric_dtype(table.dtypes.iloc[at])]
    if not ages and len(numeric) > 1 and not {"population", "age_group"} & {*names.values()}:
        ages = [at for at in numeric if not is_total(headers[at])]
        shown = listing(headers[at] for at in ages)
        warn(f"{place.name} has no column 'population', so {shown} are read as age groups.")
    texts = [at for at in rest if at not in numeric]
    if ages and texts and "region" not in names.values():
        names[texts[0]] = "region"
    for at in (at for at in rest if at not in names and at not in ages):
        _name_if_near(headers[at], set(names.values()), place)
    table = table.set_axis([names.get(at, text) for at, text in enumerate(headers)], axis=1)
    used = {*names.values(), *(headers[at] for at in ages)}
    if twice := [name for name in table.columns[table.columns.duplicated()] if name in used]:
        raise InputError(f"{place.name} has two columns {twice[0]!r}.", "Remove one.")
    return table.reset_index(drop=True), [headers[at] for at in ages]


def _with_index_as_columns(table: pd.DataFrame, role: str) -> pd.DataFrame:
    """Labels may be in the index. Text in an index with no name is ages, or else regions."""
    index, headers = table.index, list(map(text_of, table.columns))
    if isinstance(table.columns, pd.MultiIndex):
        raise InputError(f"{role} has more than one row of headers.", "Give each column one name.")
    if any(name is not None and name not in table.columns for name in index.names):
        return table.reset_index(allow_duplicates=True)
    if index.names == [None] and not pd.api.types.is_numeric_dtype(index):
        sample = without_dates(map(text_of, index[:3]), role)
        name = "age_group" if role == "ages" or age_columns(sample, ()) else "region"
        if name not in label_columns(headers, ()):
            return table.rename_axis(name).reset_index()
    return table


def _name_if_near(header: str, present: set[str], place: Place) -> None:
    key = key_of(header)
    absent = {key_of(name): name for name in (*LABELS, *GROUP_COLUMNS) if name not in present}
    near = [absent[each] for each in difflib.get_close_matches(key, absent, n=1, cutoff=0.8)]
    near += [name for each, name in absent.items() if len(each) > 4 and each in key]
    near += [_OTHER_NAMES[key]] if _OTHER_NAMES.get(key) in absent.values() else []
    if key in map(key_of, _NOT_IN_PROGRAMMES):
        warn(f"{place.name}: column {header!r} is ignored, as a programme does not use it.")
    elif near:
        warn(f"{place.name}: column {header!r} is ignored.", f"Did you mean {near[0]!r}?")


def _lengthened(rows: pd.DataFrame, by_age: pd.DataFrame, place: Place) -> pd.DataFrame:
    """A row for each cell of a wide table. Beside a population, the cells may be its shares."""
    check_rows(by_age.size, place.name)
    valid = GROUP_COLUMNS["population"]
    people = np.column_stack([checked_numbers(by_age[age], valid, place) for age in by_age])
    if "population" in rows:
        whole, sums = rows["population"].to_numpy(), people.sum(axis=1)
        if any(np.allclose(sums, one, rtol=0.02) for one in (1, 100)):
            people *= (whole / sums)[:, None]
        elif not (agrees := np.isclose(sums, whole, rtol=0.01)).all():
            at = int(np.argmin(agrees))
            warn(
                f"{place.name}, row {place.row_number(at)}: the age groups add up to "
                f"{sums[at]:,.0f}, but the population is {whole[at]:,.0f}.",
                "The age groups are used. Check that none is missing.",
            )
    long = rows.loc[rows.index.repeat(by_age.shape[1])].assign(population=people.ravel())
    long.insert(int("region" in long), "age_group", np.tile(by_age.columns, len(rows)))
    return long


def _without_totals(rows: pd.DataFrame, place: Place) -> pd.DataFrame:
    for name in (name for name in (*LABELS, "sex") if name in rows):
        distinct = rows[name].unique()
        totals = [each for each in distinct if is_total(each) or _EVERYONE.fullmatch(each)]
        totals = [each for each in totals if len(each) > 1 or name == "sex"]
        if 0 < len(totals) < len(distinct):
            warn(f"{place.name}: left out the rows of {listing(totals)} as totals.")
            rows = rows[~rows[name].isin(totals)]
    return rows


def _one_row_each(rows: pd.DataFrame, place: Place) -> pd.DataFrame:
    """Each age group has one spelling, the sexes are pooled, and no group comes twice."""
    if "age_group" in rows:
        ages = without_dates(rows["age_group"], place.name)
        meanings = meanings_of(ages, place.name)
        spelling = {meaning: label for label, meaning in reversed(list(meanings.items()))}
        rows = rows.assign(age_group=[spelling[meanings[label]] for label in ages])
    keys = [name for name in LABELS if name in rows]
    labels = rows[[*keys, *(["sex"] if "sex" in rows else [])]].assign(same="")
    if (again := labels.duplicated().to_numpy()).any():
        at = int(np.argmax(again))
        first = rows.index[(labels == labels.iloc[at]).all(axis=1).to_numpy()][0]
        lacking = " or ".join(repr(name) for name in LABELS if name not in keys)
        raise InputError(
            f"{place.name}, row {place.row_number(rows.index[at])}: "
            f"{listing(rows[keys].iloc[at]) or 'the group'} is a duplicate of row "
            f"{place.row_number(first)}.",
            f"Give each group one row{f', or add a column {lacking}' if lacking else ''}.",
        )
    if "sex" in rows and rows["sex"].nunique() > 1:
        return _sexes_pooled(rows, keys, place)
    return rows.drop(columns="sex", errors="ignore").reset_index(drop=True)


def _sexes_pooled(rows: pd.DataFrame, keys: list[str], place: Place) -> pd.DataFrame:
    sexes = rows["sex"].unique()
    if len(sexes) > 2 or "population" not in rows or not keys:
        cause = f"{place.name} has rows for {listing(sexes)}, which cannot safely be pooled."
        raise InputError(cause, "Give each group one row, for all sexes together.")
    warn(f"{place.name}: the rows of {listing(sexes)} are pooled by population.")
    values, weights = rows.drop(columns=[*keys, "sex"]), rows["population"] + 1e-9
    by = [rows[name].to_numpy() for name in keys]
    sums = values.mul(weights, axis=0).groupby(by, sort=False).sum()
    pooled = sums.div(weights.groupby(by, sort=False).sum(), axis=0)
    pooled["population"] = rows["population"].groupby(by, sort=False).sum()
    return pooled.rename_axis(keys).reset_index()
