import csv
import random
import re
import shlex
import sys
from pathlib import Path

import pytest

from spc_cli import Stop, __version__
from spc_cli.reports.record import KEYS

PAGE = Path(__file__).parents[2] / "docs" / "reports.md"


def table(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_every_record_has_the_documented_keys(spc, files):
    files.picture("a.png"), files.mask("m.png")
    section = PAGE.read_text("utf-8").split("\n## JSON")[1].split("\n##")[0]
    documented = re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)
    done, failed = spc("a.png absent.png -m m.png --rank 2 --json --csv t.csv").records
    assert list(done) == list(failed) == list(table("t.csv")[0]) == documented == list(KEYS)
    expected = {"output": "a.inpainted.png", "shape": [24, 32, 3], "missing_fraction": 16 / 768}
    expected |= {"preset": "paper", "method": "qv", "rank": 2, "error": None, "status": "done"}
    assert done.items() >= expected.items()
    assert (failed["output"], failed["psnr"], failed["status"]) == (None, None, "failed")


def test_every_stop_reason_is_documented():
    assert [stop for stop in Stop if f"| `{stop}` |" not in PAGE.read_text("utf-8")] == []


def test_the_table_holds_what_json_does(spc, files):
    files.picture("a.png"), files.mask("m.png")
    [record] = spc("a.png -m m.png --rank 2 --json --csv t.csv").records
    [row] = table("t.csv")
    assert (float(row["psnr"]), row["shape"], row["error"]) == (record["psnr"], "24x32x3", "")
    [piped] = csv.DictReader(spc("a.png -m m.png --rank 2 --csv -").out.splitlines())
    assert piped["psnr"] == row["psnr"]


def test_odd_names_stay_text(spc, files):
    odd = "say é, twice.png" if sys.platform == "win32" else 'say "é", twice\n.png'
    names = ["=1+1.png", "@sum.png", odd]
    for name in names:
        files.picture(name)
    outcome = spc("--missing-ratio 0.5 --rank 1 --json --csv t.csv", *names)
    assert [record["input"] for record in outcome.records] == names
    assert [row["input"] for row in table("t.csv")] == ["'=1+1.png", "'@sum.png", names[2]]


def test_the_summary_gives_the_mean_of_the_scores(spc, files):
    files.picture("in/a.png"), files.picture("in/b.png", seed=1)
    outcome = spc("in --missing-ratio 0.5 --rank 2 --json")
    first, second = (record["psnr"] for record in outcome.records)
    assert f"2 done; mean PSNR {(first + second) / 2:.2f} dB" in outcome.err


CHOICES = [
    [
        "-m masks",
        "-m masks --grow 1",
        "--box=-9,-9,4,4 --box 2,2,9%,3",
        "--missing-ratio 37%",
    ],
    ["", "--missing-ratio 0.3 --per-channel", "--ignore keep.png", "--within 0,0,31,23"],
    ["--preset fast", "--preset fast --no-texture", "--sdr 14 --nu 0.05", "--save-model models/"],
    ["", "--method tv", "--rho 0.3,0.7,0", "--wrap x"],
    ["", "--seed 7", "--seed 1 --seed 2"],
    ["", "--format jpg --quality 60", "--format tif", "--reference truth --data-range 300"],
]


@pytest.mark.parametrize("seed", range(16))
def test_the_arguments_of_a_record_repeat_its_bytes(spc, files, seed):
    files.picture("in/a.png"), files.mask("masks/a.png"), files.picture("truth/a.png", seed=1)
    files.mask("keep.png", side=2)
    options = " ".join(map(random.Random(seed).choice, CHOICES))
    [first] = spc(f"in {options} -o one/ --save-mask used/ --json --csv t.csv -j 1").records
    [again] = spc("in/a.png -o two/ --json", *first["arguments"]).records
    assert files.under("one") == files.under("two") != {}
    assert (again["psnr"], again["arguments"]) == (first["psnr"], first["arguments"])
    assert shlex.split(table("t.csv")[0]["arguments"]) == first["arguments"]
    assert {"--seed", "--preset"} <= set(first["arguments"])
    assert not {"in", "one/", "used/", "models/", "--json", "t.csv"} & set(first["arguments"])
    assert first["version"] == __version__


def test_resuming_keeps_the_rows_that_were_there(spc, files):
    options = "--missing-ratio 0.5 --rank 1 --csv t.csv --skip-existing -j 1"
    files.picture("in/=a.png"), files.picture("in/b.png"), Path("in/c.png").write_text("broken")
    spc(f"in -o out/ {options}")
    first = table("t.csv")
    files.picture("in/c.png"), Path("out/b.png").unlink()
    spc(f"./in -o ./out/ --seed 1 {options}")
    second = table("t.csv")
    assert [row["status"] for row in first + second] == ["done"] * 2 + ["failed"] + ["done"] * 3
    assert (second[0], second[1]["psnr"] != first[1]["psnr"]) == (first[0], True)
    spc(f"in/b.png -o other/ {options}")
    assert table("t.csv")[1:] == second


def test_resuming_widens_an_older_table_and_spares_a_foreign_one(spc, files):
    files.picture("a.png"), files.picture("b.png")
    Path("t.csv").write_text("\ufeffinput,output,psnr,remark\na.png,b.png,31,good\n", "utf-8")
    spc("a.png -o b.png --missing-ratio 0.5 --csv t.csv --skip-existing")
    [row] = table("t.csv")
    assert (row["psnr"], row["remark"], row["version"]) == ("31", "good", "")
    Path("t.csv").write_text("name,price\n")
    assert spc("a.png -o b.png --missing-ratio 0.5 --csv t.csv --skip-existing").status == 1
    assert Path("t.csv").read_text("utf-8") == "name,price\n"


def test_the_citation_names_this_version():
    assert f"\nversion: {__version__}\n" in (PAGE.parents[1] / "CITATION.cff").read_text("utf-8")


@pytest.mark.parametrize("options", ["--preset paper", "--preset fast"])
def test_the_fillers_account_for_every_missing_value(spc, files, options):
    files.picture("a.png"), files.mask("m.png")
    outcome = spc(f"a.png -m m.png {options} --json --csv t.csv -v")
    fillers = outcome.records[0]["fillers"]
    assert sum(fillers.values()) == 4 * 4 * 3
    for name, count in fillers.items():
        assert f"{name} filled {count} values" in outcome.err
        assert f"{name}: {count}" in table("t.csv")[0]["fillers"]
