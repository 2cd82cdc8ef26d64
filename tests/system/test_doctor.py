from pathlib import Path

from conftest import cli, refusal


def test_a_report_holds_the_checks_and_the_timings_and_replaces_nothing():
    words = ["doctor", "--report", "report.txt", "--firms", 20, "--seconds", 0.001, "--no-jobs"]
    cli(*words)
    report = Path("report.txt").read_text()
    assert "agrees with the reference: ok" in report and "cobb_douglas" in report
    refusal(*words)
    assert Path("report.txt").read_text() == report
