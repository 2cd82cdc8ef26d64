"""Real tables and right answers, which the project does not keep."""

import os
from pathlib import Path

import pytest
from conftest import ROOT

PUBLISHED = Path(os.environ.get("FIRMNET_TABLES", ROOT.parent / "shared/data"))
BACKTEST = PUBLISHED.parent / "reference/backtest"
needs_tables = pytest.mark.skipif(not PUBLISHED.exists(), reason="FIRMNET_TABLES names no folder of published tables")

# The file, the hints that it needs, its sectors, its links and its spectral radius.
TABLES = [
    ("bea_use_15.csv", [], 15, 209, 0.511839),
    ("bea_use_71.csv", [], 71, 3346, 0.501524),
    ("bea_use_detail_2007.xlsx", [], 385, 46367, 0.549107),
    ("ons_uk_ixi_2020.xlsx", [], 105, 10710, 0.514527),
    ("oecd_belgium_2020.csv", [], 50, 2083, 0.535725),
    ("wiod_uk_2000_2014.csv", ["--filter", "Year=2014", "--filter", "Origin=Domestic"], 56, 2871, 0.428400),
    ("bls_use_2008_headerless.dat", ["--block", "A1:GT202", "--output", "column_sums"], 202, 18785, 0.511149),
    ("abs_australia.xls", [], 114, None, 0.474393),
    ("mario_test_iot.xlsx", [], 6, 36, 0.551012),
    ("japan_2011_long.csv", [], 13, None, 0.570892),
    ("croatia_2010.xlsx", ["--block", "C522:BO586"], 65, None, 1),
    ("pymrio_test_Z.txt", ["--final-demand-file", PUBLISHED / "pymrio_test_Y.txt"], 48, 2304, 0.201371),
]
