"""Deriving, against a plain SQLite insert, ADG and Wick&d."""

import contextlib
import io
import sqlite3
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from measure import POSTWICK, compare, inside, run, timed


def executemany(store: str) -> None:
    """As many rows as the store has, with its own keys in the order that they were derived."""
    keys = sqlite3.connect(store).execute("SELECT key FROM terms ORDER BY id")
    rows = [(key, n, n // 50, "-1/4", "wavefunction", "2e,1c", 5, 4, 4, 0) for n, (key,) in enumerate(keys)]

    def insert() -> int:
        with contextlib.closing(sqlite3.connect("plain.db")) as connection, connection:
            connection.execute("CREATE TABLE t (key TEXT UNIQUE, a, b, c, d, e, f, g, h, i)")
            connection.executemany("INSERT INTO t VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?)", rows)
        return len(rows)

    timed(insert)


def postwick_core() -> None:
    import alembic.command
    import alembic.config  # noqa: F401

    from postwick import Store

    def derive() -> int:
        with Store("new.db") as store:
            store.derive("core-energy", 5)
            return int(store.counts("core-energy")[5].terms)

    timed(derive)


def adg_core() -> None:
    import adg.main

    def generate() -> None:
        sys.argv = ["adg", "-o", "5", "-t", "MBPT"]
        with contextlib.redirect_stdout(io.StringIO()):
            adg.main.main()

    timed(generate)


def wickd_core() -> None:
    import wickd

    wickd.add_space("o", "fermion", "occupied", list("ijklmnIJKLMN"))
    wickd.add_space("v", "fermion", "unoccupied", list("abcdefABCDEF"))
    a, b, c, d, e = (wickd.utils.gen_op(name, 2, "ov", "ov") for name in "PQRST")
    timed(lambda: len(wickd.WickTheorem().contract(wickd.rational(1), a @ b @ c @ d @ e, 0, 0)))


def main() -> None:
    script = str(Path(__file__).resolve())
    wavefunction = [*POSTWICK, "derive", "wavefunction", "--order", "5"]
    with TemporaryDirectory() as folder:
        first, store = run(wavefunction, folder), Path(folder, "postwick.db")
        terms = int(inside(script, "executemany", store)[1])
        print(
            f"{terms:,} terms, {store.stat().st_size / terms:.0f} bytes each, {first.megabytes:.0f} MB peak"
        )
        compare(
            "wavefunction through order 5, whole process",
            9,
            lambda: run(wavefunction).seconds,
            executemany=lambda: inside(script, "executemany", store)[0],
        )
    compare(
        "core energy through order 6, whole process",
        3,
        lambda: run([*POSTWICK, "derive", "core-energy", "--order", "6"]).seconds,
        ADG_at_order_5=lambda: run([Path(sys.executable).with_name("adg"), "-o", "5", "-t", "MBPT"]).seconds,
    )
    compare(
        "core energy at order 5, imports aside",
        5,
        lambda: inside(script, "postwick_core")[0],
        ADG=lambda: inside(script, "adg_core")[0],
        Wickd=lambda: inside(script, "wickd_core")[0],
    )


if __name__ == "__main__":
    globals()[sys.argv[1] if sys.argv[1:] else "main"](*sys.argv[2:])
