import os
import warnings
from collections import Counter

import firmnet
import pytest
from random_tables import RandomTable

# Warnings that any table may raise, and that would not tell a user of a wrong reading.
ROUTINE = ("of all flows", "as a total", "decimal point", "columns are not used", "was taken to sell")
# A reader can do no better with these than to warn or to ask.
DAMAGE = {"misspelt", "sorted"}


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
    labels = [
        {str(label) for row in table.rows if row.is_sum == is_sum for label in row.labels} for is_sum in (True, False)
    ]
    if said and (labels[0] - labels[1]) & set(report.get("names", ())):
        return "a sum for a sector", (report["names"], report["read"], said)
    return "wrong and warned" if said else "wrong in silence", (report["firms"], report["read"], said)


def test_random_tables_are_read_unaided_and_none_wrongly_in_silence():
    counts, faults = {False: Counter(), True: Counter()}, {}
    for seed in range(*map(int, os.environ.get("FIRMNET_TABLE_SEEDS", "0:700").split(":"))):
        table = RandomTable(seed)
        kind, found = outcome(table)
        counts[bool(DAMAGE & table.features)][kind] += 1
        if kind == "wrong in silence":
            faults[seed] = kind, found
    print("whole:", dict(counts[False]), "misspelt or sorted:", dict(counts[True]))
    assert faults == {}
    # In the smallest tables too few cells show a sum.
    every = counts[False] + counts[True]
    assert every["a sum for a sector"] <= every.total() // 1000
    assert counts[False]["right"] >= 0.95 * counts[False].total()


# The misspelt sector lies among a sister table's rows, sells to no other, is alone in being imported, or passes for
# the only account.
@pytest.mark.parametrize("seed", [510308, 510470, 510604, 612350, 705064, 709165, 803096])
def test_a_misspelt_sector_is_not_lost_in_silence(seed):
    assert outcome(RandomTable(seed))[0] not in ("wrong in silence", "refused")
