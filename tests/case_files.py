"""A small case as files, with any of them replaced."""

import pytest

from gms import InputError, load_case

UNITS = "unit,pmax_mw,forced_outage_rate,cost_per_mwh\nSüd,1200.5,0.12,10\n007,400,0.05,24.25\n"
FILES = {
    "units.csv": UNITS,
    "periods.csv": "period,load_mw\n" + "".join(f"{week},300\n" for week in range(1, 9)),
    "case.toml": 'name = "small"\nstart_date = 2027-03-01\n',
}


def folder_with(folder, files=None, settings="", **tables):
    """`tables` are CSV files by name, as text or bytes; None leaves one out. `settings` is added to case.toml."""
    folder.mkdir(exist_ok=True)
    for old in folder.iterdir():
        old.unlink()
    given = {f"{name}.csv": content for name, content in tables.items()} | (files or {})
    for name, content in (FILES | {"case.toml": FILES["case.toml"] + settings} | given).items():
        if content is not None:
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def read(tmp_path, files=None, **changes):
    return load_case(folder_with(tmp_path / "case", files, **changes))


def problems(call, *args, **options):
    with pytest.raises(InputError) as caught:
        call(*args, **options)
    return caught.value.problems


def refusal(call, *args, **options):
    """The one problem that the call must raise."""
    (problem,) = problems(call, *args, **options)
    return problem
