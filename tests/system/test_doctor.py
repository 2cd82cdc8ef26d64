import os
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import ROOT, cli, refusal, sets


def test_a_report_holds_the_checks_and_the_timings_and_replaces_nothing():
    words = ["doctor", "--report", "report.txt", "--firms", 20, "--seconds", 0.001, "--no-jobs"]
    cli(*words)
    report = Path("report.txt").read_text()
    assert "agrees with the reference: ok" in report and "cobb_douglas" in report
    refusal(*words)
    assert Path("report.txt").read_text() == report


@pytest.mark.skipif(not (ROOT / "build/lib/libfirmnet_cuda_algebra.so").exists(), reason="built without cuBLAS")
def test_the_package_finds_pips_nvidia_libraries_and_says_why_one_does_not_load():
    folder = Path("site/nvidia/cu/lib").resolve()
    folder.mkdir(parents=True)
    for major in (12, 13):
        (folder / f"libcublas.so.{major}").write_text("cut short")
    environment = os.environ | {"PYTHONPATH": f"site:{os.environ['PYTHONPATH']}"}
    done = subprocess.run([sys.executable, "-m", "firmnet", "doctor"], capture_output=True, text=True, env=environment)
    assert f"not usable: {folder}/libcublas.so." in done.stdout and "pip install" in done.stdout


@pytest.mark.skipif(not (ROOT / "build/lib/libfirmnet_cuda_algebra.so").exists(), reason="built without cuBLAS")
def test_of_pips_two_cusparses_only_that_of_the_builds_cuda_is_opened():
    opened = []
    for layout in ("cusparse", "cu13"):
        folder = Path(layout, "nvidia", layout, "lib").resolve()
        folder.mkdir(parents=True)
        (folder / "libcusparse.so.12").write_text("cut short")
        environment = os.environ | {"PYTHONPATH": f"{layout}:{os.environ['PYTHONPATH']}"}
        words = [sys.executable, "-m", "firmnet", "doctor"]
        said = subprocess.run(words, capture_output=True, text=True, env=environment).stdout
        if f"not usable: {folder}/libcusparse" in said:
            opened.append(layout)
            assert ("firmnet[cuda]" in said) == (layout == "cu13")
    assert len(opened) == 1


def test_a_run_that_needs_a_missing_module_writes_nothing(tiny):
    without = os.environ | {"FIRMNET_CVODE_MODULE": "absent.so"}
    naive = ["run", "tiny.toml", *sets("model.kind=naive", "model.b=1")]
    assert "absent.so" in cli(*naive, "-o", "quiet", status=1, env=without).stderr
    assert not Path("quiet").exists()
    cli(*naive, "-o", "noisy", *sets("noise.size=0.001"), env=without)
