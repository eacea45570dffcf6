"""Compile the kernels into the bench's empty cache, and show what that costs."""

from bench import Bench
from fleets import distinct_fleet
from markdown_tables import number, print_header, print_row, print_title


def run(bench: Bench) -> None:
    print_title(
        "Compiling, once per installation",
        "The first run starts with an empty `NUMBA_CACHE_DIR`. Each later one compiles what it still lacks.",
    )
    print_header("Run", "Time limit, s", "Wall, s", "Of which compiling, s")
    # The limits are not scaled: a shorter run would end before it reached the later kernels.
    for name, case, limit_s in (
        ("`rts24`", "rts24", 10),
        ("32 distinct units, least EENS", bench.written(distinct_fleet(32)), 5),
        ("`gms21`", "gms21", 10),
    ):
        found = bench.solve_once(case, limit_s=limit_s)
        print_row(name, str(limit_s), number(found.measured.wall_s, 1), number(found.compiling_s, 0))
