"""The manual's pages, parsed, and what it means for shown output to match real output."""

import re
from pathlib import Path

from markdown_it import MarkdownIt

ROOT = Path(__file__).parents[2]
PAGES = ["README.md", *sorted(p.relative_to(ROOT).as_posix() for p in ROOT.glob("docs/**/*.md"))]

_NUMBER = r"\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
_NOISE = 1e-6
# What differs between machines and back ends, and the layout of tables.
_VARYING = {
    r"IPOPT \([a-z, ]+\)": "IPOPT",
    r"[\d,]+ iterations?(, [\d.]+ s)?": "iterations",
    r"─+": "─",
    r"\s+": " ",
}


def text(page):
    return (ROOT / page).read_text(encoding="utf-8")


def tokens(page):
    return MarkdownIt().enable("table").parse(text(page))


def matches(shown, real):
    """Whether they agree but for timings and last digits. `...` stands for any text."""
    for pattern, replacement in _VARYING.items():
        shown, real = (re.sub(pattern, replacement, each).strip() for each in (shown, real))
    return _fits([part.strip() for part in shown.split("...")], real, starts=[0])


def _fits(parts, real, starts):
    """Whether the first part stands at one of `starts`, and the others follow it to the end."""
    pieces = re.split(f"({_NUMBER})", parts[0])
    pattern = re.compile(rf"(?<![\d.])({_NUMBER})(?!\d)".join(map(re.escape, pieces[::2])))
    ends = [
        found.end()
        for start in starts
        if (found := pattern.match(real, start)) and all(map(_close, pieces[1::2], found.groups()))
    ]
    if not parts[1:]:
        return len(real) in ends
    return bool(ends) and _fits(parts[1:], real, range(ends[0], len(real) + 1))


def _close(shown, real):
    first, second = (float(each.replace(",", "")) for each in (shown, real))
    if "e" in shown + real and max(abs(first), abs(second)) < _NOISE:
        return True  # gaps and errors
    digits, _, exponent = shown.partition("e")
    decimals = len(digits.partition(".")[2])
    last_digit = 10.0 ** (int(exponent or 0) - decimals) if decimals else 0
    return abs(first - second) <= max(1.001 * last_digit, _NOISE * abs(first))
