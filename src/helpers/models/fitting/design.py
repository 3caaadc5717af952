"""Formulas as design matrices that store each distinct row once.

Two million people have only a few thousand distinct covariate patterns, so a design here is a
small table and, for each person, the number of a row in it.
"""

import ast
import re
import weakref
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd
from formulaic import Formula
from formulaic.parser.types import Term
from formulaic.transforms import TRANSFORMS

from helpers.errors import CannotSay


@dataclass(frozen=True)
class Block:
    """Some columns of a design: row i of the full matrix is `table[codes[i]]`."""

    columns: list[str]
    terms: list[str]  # the formula term behind each column
    codes: np.ndarray  # (rows,)
    table: np.ndarray  # (patterns, columns)


Centiles = Callable[[str, Sequence[float]], list[float]]  # of the column with that name
_DAY = 86_400e9  # in nanoseconds
_PIECE = 2**15  # rows at a time, whose work stays in the processor's cache
_TABLE = 4  # entries for each row, past which a look-up table is slower than a sort
_SPLINE = re.compile(r"spline\((\w+), (?:(knots|centiles)=)?(\[[\d., -]+\])\)")
_CENTILE = re.compile(r"np\.nanpercentile\(\w+, (\[[\d., ]+\]|[\d.]+)\)")
_NATURAL = re.compile(
    r"cr\((\w+), knots=(.+?), lower_bound=(.+?), upper_bound=(.+?), constraints='center'\)"
)


def _as_spline(natural: re.Match[str]) -> str:
    column, *places = natural.groups()
    inner, low, high = (_CENTILE.sub(r"\1", each).strip("[]") for each in places)
    kinds = {bool(_CENTILE.fullmatch(each)) for each in places}
    by = "centiles=" if kinds == {True} else ""
    spline = f"spline({column}, {by}[{low}, {inner}, {high}])"
    return spline if len(kinds) == 1 and _SPLINE.fullmatch(spline) else natural[0]


def _with_splines(formula: str) -> str:
    """formulaic's `cr` must see every row. A `spline` has the same curves, and need not."""
    return _NATURAL.sub(_as_spline, formula)


@lru_cache(512)
def _parse(formula: str) -> Formula:
    return Formula(_with_splines(formula))


def variables(formula: str) -> list[str]:
    """The data columns that a formula reads."""
    return list(_variables(formula))


@lru_cache(1024)
def _variables(formula: str) -> list[str]:
    parsed = _parse(formula)
    names = {str(name) for name in parsed.required_variables}
    for factor in (factor for term in parsed for factor in term.factors):
        # formulaic misses the argument of a transform that has a state, such as scale(x).
        names |= set(
            re.findall(r"\b(?:scale|center|standardize|poly|bs|cr)\((\w+)[,)]", factor.expr)
        )
    return sorted(names - {"spline"} - set(TRANSFORMS))


def combine(keys: Iterable[np.ndarray], rows: int) -> np.ndarray:
    """Number the distinct combinations of non-negative integer keys, from 0 with no gaps."""
    rows = int(rows)
    combined, span = np.zeros(rows, np.int32), 1
    for key in keys:
        size = int(key.max(initial=0)) + 1
        outgrows_table = 1 < span <= _TABLE * rows < span * size
        if outgrows_table or span * size >= 2**62 >> rows.bit_length():
            combined = _renumber(combined, span)
            span = int(combined.max(initial=0)) + 1
        span *= size
        combined = combined.astype(np.int32 if span < 2**31 else np.int64, copy=False)
        combined *= size
        combined += key
    return _renumber(combined, span)


def _ranks(key: np.ndarray, span: int) -> np.ndarray:
    """With each position packed beneath its key, one plain sort does the work of a hash table."""
    bits = len(key).bit_length()
    if span >= 2 ** (63 - bits):
        return pd.factorize(key, sort=True)[0].astype(np.int32)
    packed = key.astype(np.int64) << bits
    packed |= np.arange(len(key))
    packed.sort()
    positions, ranks = packed & (2**bits - 1), np.zeros(len(key), np.int32)
    packed >>= bits
    ranks[positions[1:]] = np.cumsum(packed[1:] != packed[:-1], dtype=np.int32)
    return ranks


def _renumber(key: np.ndarray, span: int) -> np.ndarray:
    """Close the gaps among numbers below `span`."""
    if span > _TABLE * len(key):
        return _ranks(key, span)
    seen = np.zeros(span, bool)
    for start in range(0, len(key), _PIECE):
        seen[key[start : start + _PIECE].astype(np.intp)] = True
        if span < _PIECE and seen.all():
            break
    if seen.all():
        return key.astype(np.int32, copy=False)
    used, numbers = np.flatnonzero(seen), np.empty(span, np.int32)
    numbers[used] = np.arange(len(used))
    return numbers.take(key)


def at(values: np.ndarray, positions: np.ndarray) -> np.ndarray:
    """`values[positions]` for rising positions, with no copy if they are all of them."""
    return values if len(positions) == len(values) else values.take(positions)


def codes(column: pd.Series, positions: np.ndarray) -> np.ndarray:
    """A column's values as non-negative integers in the same order, perhaps with gaps."""
    if isinstance(column.dtype, pd.CategoricalDtype):
        return at(column.array.codes, positions) + 1
    values = at(column.to_numpy(), positions)
    if values.dtype.kind in "biufM" and len(values):
        # Dates in whole days, and numbers in halves, need no hashing.
        steps = values.view(np.int64) / _DAY if values.dtype.kind == "M" else values * 2.0
        low, high = steps.min(), steps.max()
        if max(-low, high) < 2**20 and ((whole := steps.astype(np.int32)) == steps).all():
            whole -= int(low)
            return whole if high - low < 500 else _renumber(whole, int(high - low) + 1)
    return pd.factorize(values, sort=True)[0] + 1


def patterns(data: pd.DataFrame, columns: Iterable[str], rows: np.ndarray) -> np.ndarray:
    """Number the distinct combinations of `columns` at the rising positions `rows`."""
    return combine((codes(data[name], rows) for name in columns), len(rows))


def representatives(codes: np.ndarray) -> np.ndarray:
    """For each code, the position of one row that has it."""
    positions = np.full(codes.max() + 1, -1, np.int32)
    for start in range(0, len(codes), _PIECE):
        piece = codes[start : start + _PIECE].astype(np.intp)
        positions[piece] = np.arange(start, start + len(piece), dtype=np.int32)
        if len(positions) < _PIECE and positions.min() >= 0:
            break
    return positions


def join(blocks: Sequence[Block], codes: np.ndarray, rows: np.ndarray) -> Block:
    """One block whose patterns are these `rows` of several."""
    columns = [name for block in blocks for name in block.columns]
    table = np.hstack([block.table.take(block.codes[rows], axis=0) for block in blocks])
    return Block(columns, [term for block in blocks for term in block.terms], codes, table)


def merge(blocks: Sequence[Block]) -> Block:
    """One block with the columns of several."""
    codes = combine((block.codes for block in blocks), len(blocks[0].codes))
    return join(blocks, codes, representatives(codes))


def natural_spline(x: np.ndarray, knots: Sequence[float]) -> np.ndarray:
    """A restricted cubic spline basis (Harrell 2015, 2.4.5); a line if under 3 knots differ."""
    k = np.unique(knots)
    if len(k) < 3:
        return x[:, None]
    cubes = np.maximum(x[:, None] - k, 0) ** 3
    tail = cubes[:, [-2]] * (k[-1] - k[:-2]) - cubes[:, [-1]] * (k[-2] - k[:-2])
    return np.column_stack([x, (cubes[:, :-2] - tail / (k[-1] - k[-2])) / (k[-1] - k[0]) ** 2])


def needs_every_row(formula: str) -> bool:
    """Whether a formula calls something, such as scale(x), that may depend on all the rows."""
    called = set(re.findall(r"(\w+)\s*\(", _with_splines(formula)))
    return not called <= {"spline", "log", "C"} or "{" in formula


def _block(term: Term, code: np.ndarray, names: list[str], table: np.ndarray) -> Block:
    if not np.isfinite(table).all():
        raise CannotSay(f"`{term}` has a value that is not a finite number")
    return Block(names, [str(term)] * len(names), code, table)


def _is_plain(parsed: Formula, data: pd.DataFrame) -> bool:
    """Whether it is an intercept, and then only numbers, categories and splines of numbers."""

    def is_plain(term: str) -> bool:
        if curve := _SPLINE.fullmatch(term):
            return data[curve[1]].dtype.kind in "iuf"
        kind = data[term].dtype if term.isidentifier() else np.dtype(object)
        return kind == "category" or kind.kind in "iuf"

    first, *others = [*map(str, parsed)] or [""]
    return first == "1" and all(map(is_plain, others))


def _plain_table(
    term: Term, data: pd.DataFrame, examples: np.ndarray, spline: Callable[..., dict]
) -> tuple[list[str], np.ndarray]:
    """A term's columns as formulaic makes them, which takes it longer than a small fit does."""
    if (name := str(term)) == "1":
        return ["Intercept"], np.ones((1, 1))
    column = data[variables(name)[0]].take(examples)
    if curve := _SPLINE.fullmatch(name):
        basis = spline(column, **{curve[2] or "knots": ast.literal_eval(curve[3])})
        return [f"{name}[{number}]" for number in basis], np.column_stack([*basis.values()])
    if column.dtype == "category":  # each example has a level of its own, in their order
        return [f"{name}[{level}]" for level in column.iloc[1:]], np.eye(len(column))[:, 1:]
    return [name], column.to_numpy(float)[:, None]


def design(formula: str, data: pd.DataFrame, rows: np.ndarray, knots_at: Centiles) -> list[Block]:
    """A block for each term at the positions `rows`, intercept first."""

    def spline(x: pd.Series, knots: Sequence[float] = (), centiles: Sequence[float] = ()) -> dict:
        knots = find_knots()(x.name, centiles) if centiles else knots  # type: ignore[misc]
        return dict(enumerate(natural_spline(x.to_numpy(float), knots).T, start=1))

    # formulaic leaves its context in a reference cycle, which must not keep all the rows alive.
    find_knots = weakref.ref(knots_at)
    parsed, context = _parse(formula), {"spline": spline}
    by_column = {name: codes(data[name], rows) for name in variables(formula)}
    by_term = [combine(map(by_column.__getitem__, variables(str(t))), len(rows)) for t in parsed]
    examples = [representatives(code) for code in by_term]

    if _is_plain(parsed, data):
        tables = (
            _plain_table(t, data, rows[e], spline) for t, e in zip(parsed, examples, strict=True)
        )
        return [
            _block(t, code, *table) for t, code, table in zip(parsed, by_term, tables, strict=True)
        ]

    def evaluate(positions: np.ndarray) -> pd.DataFrame:
        columns = {name: data[name].array.take(rows[positions]) for name in variables(formula)}
        frame = pd.DataFrame(columns, pd.RangeIndex(len(positions)))
        for name in frame.select_dtypes("category"):
            frame[name] = frame[name].cat.remove_unused_categories()
        return parsed.get_model_matrix(frame, context=context, na_action="ignore")

    matrix = evaluate(np.concatenate(examples))
    places = np.split(np.arange(len(matrix)), np.cumsum([len(e) for e in examples])[:-1])
    if any(matrix.model_spec.transform_state.values()):  # such as center(x): it must see every row
        matrix, places = evaluate(np.arange(len(rows))), examples
    values, blocks = matrix.to_numpy(float), []
    for term, code, place in zip(parsed, by_term, places, strict=True):
        columns = matrix.model_spec.term_indices[term]
        names = [str(matrix.columns[i]).replace("[T.", "[") for i in columns]
        table = values[np.ix_(place, np.array(columns, int))]
        blocks.append(_block(term, code, names, table))
    return blocks


def aliased_columns(information: np.ndarray, scale: np.ndarray) -> dict[int, str]:
    """The columns to drop, each with its cause, so that the rest have full rank.

    `scale` is each column's sum of squares, against which its information is judged.
    """
    rest, dropped = information.copy(), {}
    for j in range(len(rest)):
        if rest[j, j] > 1e-10 * scale[j] > 0:
            rest[j:, j:] -= np.outer(rest[j:, j], rest[j, j:]) / rest[j, j]
        elif information[j, j] > 1e-10 * scale[j] > 0:
            dropped[j] = "is collinear with earlier terms"
        else:
            dropped[j] = "is constant among the rows that are compared"
    return dropped
