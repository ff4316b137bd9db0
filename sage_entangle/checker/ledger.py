"""The ways in which a check can fail, and what it has spent and assumed so far."""

MOST_WORK = 2 * 10**10  # steps of about a nanosecond. They are counted and not timed, so each machine gives one verdict.


class Refused(Exception):  # noqa: N818
    """The file is no certificate of this format."""


class TooLarge(Refused):
    """The file is past a limit of the format."""


class Unproved(Exception):  # noqa: N818
    """The evidence does not prove the claim."""


class Unchecked(Exception):  # noqa: N818
    """The checker cannot tell whether the evidence proves the claim."""


class Ledger:
    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.work = 0.0
        self.theorems: set[str] = set()


LEDGER = Ledger()


def afford(steps: float, bits: float = 0) -> None:
    """Count some steps on numbers of this length, before they are taken; raise if that is too much."""
    work = LEDGER.work + min(steps, 1e30) * (1 + min(bits, 1e30) / 64) ** 1.6
    if work > MOST_WORK:
        raise Unchecked("the evidence needs more work than the checker allows")
    LEDGER.work = work


def assume(theorem: str) -> None:
    LEDGER.theorems.add(theorem)


def require(condition: object, otherwise: str) -> None:
    if not condition:
        raise Unproved(otherwise)


def within(x: int, least: int, most: int) -> int:
    require(least <= x <= most, f"the evidence needs a whole number from {least} to {most}")
    return x


def axes_of(parties: list[int], n: int) -> list[int]:
    """Return the axes, from 0, of distinct parties, which a certificate numbers from 1."""
    require(parties and len(set(parties)) == len(parties), "the evidence names no party, or one twice")
    return [within(j, 1, n) - 1 for j in parties]


def quoted(text: object, most: int = 40) -> str:
    """Return the start of some text from the file, in quotes and with all but printable ASCII escaped."""
    return ascii(text[:most]) + ("..." if len(text) > most else "") if isinstance(text, str) else f"a {type(text).__name__}"
