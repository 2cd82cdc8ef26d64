"""Encodings, and names that differ only in how they were typed."""

import unicodedata
from pathlib import Path

import pytest
from conftest import cli, cli_json, sets


def ring(names, encoding="utf-8", respell=str):
    links = [f"{a},{respell(b)},0.2" for a, b in zip(names, [*names[1:], names[0]], strict=True)]
    Path("edges.csv").write_bytes("\n".join(["supplier,buyer,weight", *links]).encode(encoding))
    Path("ring.toml").write_text('[network]\nkind = "edges"\nfile = "edges.csv"')
    return "ring.toml"


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("gbk", ["农业", "工业", "建筑业", "服务业"]),
        ("big5", ["農業", "工業", "營造業", "服務業"]),
        ("cp932", ["農林水産業", "鉱業", "製造業", "サービス"]),
        ("cp949", ["농림수산품", "광산품", "음식료품"]),
        ("cp1251", ["Завод", "Ферма", "Шахта"]),
        ("cp1250", ["Zemědělství", "Těžba", "Průmysl", "Služby"]),
        ("cp1252", ["Indústria", "Construção", "Serviços"]),
        ("cp1252", ["Jordbrug", "Fødevarer", "Råstof", "Café €"]),
    ],
)
def test_legacy_encodings_are_detected(encoding, names):
    assert cli_json("equilibrium", ring(names, encoding))["firm"] == names
    assert "--encoding" in cli("inspect", "edges.csv").stderr


@pytest.mark.parametrize(
    "respell",
    [
        lambda name: name.replace(" ", "\xa0"),
        lambda name: name.replace(" ", "  "),
        lambda name: unicodedata.normalize("NFD", name),
        lambda name: name.replace("1", "\uff11").replace("M", "\uff2d"),
    ],
)
def test_names_compare_after_normalisation(respell):
    names = ["Café 1", "Mill 12", "Énergie M"]
    assert len(cli_json("equilibrium", ring(names, respell=respell))["firm"]) == 3
    Path("firms.csv").write_text("firm,z\n" + "".join(f"{respell(name)},2\n" for name in names))
    Path("hit.toml").write_text(
        Path("ring.toml").read_text() + f'\n[[shock]]\nsize = -0.1\nfirms = ["{respell(names[0])}"]'
    )
    cli("run", "hit.toml", "-o", "out", *sets("network.firms_file=firms.csv", "run.steps=10"))


def test_full_width_numbers_are_numbers_and_footnote_marks_are_not():
    Path("edges.csv").write_text("supplier,buyer,weight\na,a,\uff10\uff0e\uff15\n")
    assert cli_json("inspect", "edges.csv")["spectral_radius"] == pytest.approx(0.5)
    Path("edges.csv").write_text("supplier,buyer,weight\na,a,12\xb9\n")
    assert "not a number" in cli("inspect", "edges.csv", status=2).stderr
