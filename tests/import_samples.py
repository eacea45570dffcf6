"""Small sources for the importers, all made up."""

THREE_BUS = """function mpc = three
mpc.baseMVA = 50;
mpc.bus = [
  1 3 0 0 0 0 1 1 0 230 1 1.1 0.9;
  2 1 50 0 0 0 1 1 0 230 1 1.1 0.9;
  3 1 95 0 5 0 1 1 0 230 1 1.1 0.9;
];
mpc.gen = [
  1 0 0 0 0 1 50 1 200 20;
  2 0 0 0 0 1 50 1 120 0;
  2 0 0 0 0 1 50 0 70 0;
  3 0 0 0 0 1 50 1 0 0;
];
mpc.branch = [
  1 2 0.01 0.1 0 150 0 0 0 0 1 -360 360;
  2 3 0.01 0.2 0 0 0 0 0 0 1 -360 360;
  1 3 0.01 0.2 0 130 0 0 1.05 2 1 -360 360;
  1 3 0.01 0.2 0 130 0 0 0 0 0 -360 360;
];
mpc.gencost = [
  2 0 0 3 0.01 10 100 0 0 0;
  1 0 0 3 0 0 60 900 120 2400;
  2 0 0 2 30 0 0 0 0 0;
  2 0 0 2 0 0 0 0 0 0;
];
"""


def noted(result, kind, words):
    """The names in the one note of this kind that has these words."""
    (names,) = (n["names"] for n in result.summary["notes"] if n["kind"] == kind and words in n["text"])
    return names


def write_folder(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(text if isinstance(text, bytes) else text.encode())
    return folder
