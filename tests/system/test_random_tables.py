import os
import warnings

import firmnet
from random_tables import RandomTable

# Warnings that any table may raise, and that would not tell a user of a wrong reading.
ROUTINE = ("of all flows", "as a total", "decimal point", "columns are not used", "was taken to sell")


def outcome(table):
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            report = firmnet.inspect(table.write())
    except firmnet.InputError as error:
        return "refused", str(error)
    is_right = report["kind"] == "table" and report["firms"] == table.count
    is_right = is_right and abs(report["spectral_radius"] / table.radius - 1) < 2e-3
    said = [text for text in report["warnings"] if not any(words in text for words in ROUTINE)]
    read = report["read"]
    if is_right and read["orientation"] == "the row sells to the column" and "k2" not in read.get("suppliers", ""):
        return "right", said
    said += [text for text in report["warnings"] if '"k2" was taken to sell' in text]
    return "wrong and warned" if said else "wrong in silence", (report["firms"], report["read"], said)


def test_random_tables_are_read_unaided_and_none_wrongly_in_silence():
    seeds = range(*map(int, os.environ.get("FIRMNET_TABLE_SEEDS", "0:500").split(":")))
    outcomes = {seed: outcome(RandomTable(seed)) for seed in seeds}
    kinds = [kind for kind, _ in outcomes.values()]
    print({kind: kinds.count(kind) for kind in set(kinds)})
    assert {seed: found for seed, (kind, found) in outcomes.items() if kind == "wrong in silence"} == {}
    assert kinds.count("right") >= 0.95 * len(kinds)
