"""Random tables are written in published shapes, and must be read back as they were."""

import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import vaxopt as vx

pytestmark = pytest.mark.filterwarnings("ignore::vaxopt.errors.VaxoptWarning")

NAMINGS = (
    ["Ash", "Birch", "New Cedar", "Łąki", "Elm-on-Sea", "Fir"],
    ["01", "02", "10", "11", "12", "40"],
    ["90001", "90005", "90007", "90011", "90013", "90021"],
    ["東京都", "大阪府", "北海道", "京都府", "沖縄県", "福岡県"],
)
names = st.builds(lambda naming, count: naming[:count], st.sampled_from(NAMINGS), st.integers(2, 6))
draws = st.integers(0, 2**32 - 1).map(np.random.default_rng)
delimiters = st.sampled_from(",;\t")


def as_pairs(square, rng, **how):
    pairs = square.stack().rename_axis(["from", "to"]).rename("trips").reset_index()
    return pairs.sample(frac=1, random_state=rng).to_csv(**how)


def as_r_names(square):
    """R's data.frame makes every header a name: 01 becomes X01, and a space a point."""
    headers = [f"X{x}" if x.isdigit() else x.replace(" ", ".").replace("-", ".") for x in square]
    return square.set_axis(headers, axis=1)


SQUARES = {
    "pandas": lambda x, rng, sep: x.to_csv(sep=sep),
    "named index": lambda x, rng, sep: x.rename_axis("origin").to_csv(sep=sep),
    "index as a column": lambda x, rng, sep: x.rename_axis("home").reset_index().to_csv(sep=sep),
    "no index": lambda x, rng, sep: x.to_csv(sep=sep, index=False),
    "shuffled columns": lambda x, rng, sep: x[rng.permutation(x.columns)].to_csv(sep=sep),
    "write.csv": lambda x, rng, sep: as_r_names(x).to_csv(sep=sep, quoting=2),
    "write.table": lambda x, rng, sep: x.to_csv(sep=sep, index_label=False),
    "margins": lambda x, rng, sep: x.assign(Total=x.sum(axis=1)).to_csv(sep=sep),
    "pairs": lambda x, rng, sep: as_pairs(x, rng, sep=sep, index=False),
    "numbered pairs": lambda x, rng, sep: as_pairs(x, rng, sep=sep),
    "pairs turned": lambda x, rng, sep: (
        x.T.stack().rename_axis(["work", "home"]).rename("n").to_csv(sep=sep)
    ),
}


@pytest.mark.parametrize("shape", SQUARES)
@settings(max_examples=25)
@given(names, draws, delimiters)
def test_matrices(shape, labels, rng, delimiter):
    square = pd.DataFrame(rng.integers(100, 9000, (len(labels),) * 2), labels, labels)
    found = vx.read_matrix(io.StringIO(SQUARES[shape](square, rng, delimiter)))
    assert found.shape == square.shape
    assert found.loc[labels, labels].to_numpy().tolist() == square.to_numpy().tolist()


@settings(max_examples=60)
@given(names, draws, delimiters, st.integers(1, 8), st.booleans(), st.booleans())
def test_deliveries(depots, rng, delimiter, weeks, is_running, has_total):
    dates = pd.date_range("2030-01-07", periods=weeks, freq="7D", name="date")
    doses = pd.DataFrame(rng.integers(0, 50_000, (weeks, len(depots))), dates, depots)
    shown = doses.assign(Total=doses.sum(axis=1)) if has_total else doses
    rows = (shown.cumsum() if is_running else shown).rename_axis(columns="depot").stack()
    text = rows.rename("doses").sample(frac=1, random_state=rng).to_csv(sep=delimiter)
    units = {"doses": "cumulative"} if is_running else {}
    found = vx.read_deliveries(io.StringIO(text), units=units)
    assert found.to_dict() == doses.sum(axis=1).to_dict()


@settings(max_examples=60)
@given(names, draws, delimiters, st.sampled_from(["", " p", "*", " (e)"]), st.booleans())
def test_regions(labels, rng, delimiter, flag, in_thousands):
    men, women = rng.integers(100, 900_000, (2, len(labels)))
    rows = [["Population by sex"], [], ["name", "men", "women"]]
    rows += [["", "Persons (x 1,000)", ""]] * in_thousands
    rows += [[name, f"{m}{flag}", w] for name, m, w in zip(labels, men, women, strict=True)]
    rows += [["Total", men.sum(), women.sum()], [], ["Source: an office of statistics"]]
    text = pd.DataFrame(rows, dtype=object).to_csv(sep=delimiter, header=False, index=False)
    columns = {"region": "name", "population": ["men", "women"]}
    found = vx.read_regions(io.StringIO(text), columns=columns)
    assert found["region"].tolist() == labels
    assert found["population"].tolist() == list((men + women) * (1000 if in_thousands else 1))


@settings(max_examples=40)
@given(draws, st.booleans(), st.sampled_from([1, 100]))
def test_every_nested_total_is_named(rng, totals_first, rounding):
    def with_total(name, parts):
        rows = [row for part in parts for row in part]
        total = (name, sum(people for each, people in rows if each.startswith("town")))
        return [total, *rows] if totals_first else [*rows, total]

    def towns(state):
        return [[(f"town {state}{n}", rng.integers(1e5, 1e6))] for n in range(rng.integers(2, 6))]

    states = [f"state {letter}" for letter in "abcd"[: rng.integers(2, 5)]]
    rows = with_total("Utopia", [with_total(state, towns(state[-1])) for state in states])
    text = "".join(f"{name},{round(people / rounding) * rounding}\n" for name, people in rows)
    with pytest.warns(vx.VaxoptWarning, match="'Utopia'.* is the sum") as caught:
        vx.read_regions(io.StringIO(f"region,population\n{text}"))
    assert all(state in str(caught[0].message) for state in states)


@pytest.mark.parametrize("encoding", ["cp932", "gb18030", "utf-16"])
def test_east_asian_encodings(encoding):
    rows = "".join(f"{name},{100_000 + 777 * n**3}\n" for n, name in enumerate(NAMINGS[-1]))
    source = io.BytesIO(f"region,population\n{rows}".encode(encoding))
    assert vx.read_regions(source)["region"].tolist() == NAMINGS[-1]
