"""The sixth and seventh orders, and how quickly commands answer on the stores that they make."""

import json
import sys
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from measure import POSTWICK, ROOT, run


def derive(target: str, order: int, folder: str) -> None:
    done = run([*POSTWICK, "derive", target, "--order", order], folder)
    status = json.loads(run([*POSTWICK, "status", "--json"], folder).output)
    [last] = (
        row for row in status["theories"][0]["orders"] if (row["target"], row["order"]) == (target, order)
    )
    print(
        f"{target} through order {order}: {last['terms']:,} (+{last['folded']:,}) terms, "
        f"{done.seconds:.1f} s, {done.megabytes:.0f} MB peak; for each of {status['terms']:,} stored terms "
        f"{1e6 * done.seconds / status['terms']:.1f} µs and {status['bytes'] / status['terms']:.0f} bytes",
        flush=True,
    )


def respond(target: str, order: int, folder: str) -> None:
    query = f"SELECT key FROM diagrams WHERE target = '{target}' AND pt_order = {order} LIMIT 1"
    key = run([*POSTWICK, "sql", query, "--csv"], folder).output.split()[1]
    run([*POSTWICK, "table"], folder)
    print(f"  on that store, of {Path(folder, 'postwick.db').stat().st_size / 1e6:.0f} MB:")
    for command in (["--help"], ["status"], ["table"], ["trace", key], ["show", key]):
        seconds = median(run(POSTWICK + command, folder).seconds for _ in range(7))
        print(f"    {command[0]} {seconds:.2f} s", flush=True)


def boron_hydride(folder: str) -> None:
    case = json.loads((ROOT / "tests" / "data" / "values.json").read_text())[0]
    path = ROOT / "tests" / "data" / case["file"]
    done = run([*POSTWICK, "evaluate", path, "--order", 6, "--valence", case["valence"], "--json"], folder)
    for name in ("core_energy", "valence_energy"):
        value = json.loads(done.output)[name]["6"]
        print(f"BH, sixth-order {name}: {value:.12f}, against Hirata's {case[name]['6']}")
    print(f"  {done.seconds:.0f} s, {done.megabytes:.0f} MB of memory")


def main() -> None:
    requests = [("wavefunction", 5), ("energy", 6), ("matrix-element", 6), ("core-energy", 7)]
    if "--sixth-order-wavefunction" in sys.argv:
        requests = [("wavefunction", 5), ("wavefunction", 6)]
    elif "--sixth-order-bh" in sys.argv:
        with TemporaryDirectory() as folder:
            return boron_hydride(folder)
    for request in requests:
        with TemporaryDirectory() as folder:
            derive(*request, folder)
            if request == requests[-1]:
                respond(*request, folder)
    return None


if __name__ == "__main__":
    main()
