"""Searches formats beyond the paper, and prints the table of docs/mathematics.md: ``make survey``."""

from sage_entangle import Table, search_classes

SEARCHES = [((2, 2, 2, 3), 5_000_000), ((2, 2, 2, 2, 2), 2_000_000)]


def main() -> None:
    rows = []
    for dims, budget in SEARCHES:
        found = search_classes(dims, budget=budget)
        history = found.search_history()
        halfway = max(sets for tried, sets in history if tried <= budget // 2)
        counts = (budget, len(found), len(found.permutation_sets()), halfway, history[-1][0])
        rows.append((dims, *(f"{count:,}" for count in counts)))
    header = ["format", "budget", "classes", "permutation sets", "sets at half the budget", "last new set within"]
    print(Table("Lower bounds, with seed 0", header, rows).to_markdown())


if __name__ == "__main__":
    main()
