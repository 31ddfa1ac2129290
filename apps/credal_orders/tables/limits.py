"""How large a table may be. Each limit is checked before the cells are parsed."""

FILE_BYTES = 1_000_000_000
WORKBOOK_BYTES = 250_000_000
COLUMNS = 16_384
CELLS = 100_000_000


def check_limit(found: int, limit: int, unit: str, remedy: str) -> None:
    """Refuse ``found`` units where at most ``limit`` are allowed."""
    if found > limit:
        raise ValueError(f"It has {found:,} {unit}, and the limit is {limit:,}. {remedy}")
