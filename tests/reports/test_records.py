import csv
import re
from pathlib import Path

from spc_cli import Stop
from spc_cli.reports.record import KEYS

PAGE = Path(__file__).parents[2] / "docs" / "reports.md"


def table(path):
    with Path(path).open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def test_every_record_has_the_documented_keys(spc, files):
    files.picture("a.png"), files.mask("m.png")
    section = PAGE.read_text().split("\n## JSON")[1].split("\n##")[0]
    documented = re.findall(r"^\| `(\w+)` \|", section, re.MULTILINE)
    done, failed = spc("a.png absent.png -m m.png --rank 2 --json --csv t.csv").records
    assert list(done) == list(failed) == list(table("t.csv")[0]) == documented == list(KEYS)
    expected = {"output": "a.inpainted.png", "shape": [24, 32, 3], "missing_fraction": 16 / 768}
    expected |= {"preset": "paper", "method": "qv", "rank": 2, "error": None, "status": "done"}
    assert done.items() >= expected.items()
    assert (failed["output"], failed["psnr"], failed["status"]) == (None, None, "failed")


def test_every_stop_reason_is_documented():
    assert [stop for stop in Stop if f"| `{stop}` |" not in PAGE.read_text()] == []


def test_the_table_holds_what_json_does(spc, files):
    files.picture("a.png"), files.mask("m.png")
    [record] = spc("a.png -m m.png --rank 2 --json --csv t.csv").records
    [row] = table("t.csv")
    assert (float(row["psnr"]), row["shape"], row["error"]) == (record["psnr"], "24x32x3", "")
    [piped] = csv.DictReader(spc("a.png -m m.png --rank 2 --csv -").out.splitlines())
    assert piped["psnr"] == row["psnr"]


def test_odd_names_stay_text(spc, files):
    names = ["=1+1.png", "@sum.png", 'say "é", twice\n.png']
    for name in names:
        files.picture(name)
    outcome = spc("--missing-ratio 0.5 --rank 1 --json --csv t.csv", *names)
    assert [record["input"] for record in outcome.records] == names
    assert [row["input"] for row in table("t.csv")] == ["'=1+1.png", "'@sum.png", names[2]]


def test_the_summary_gives_the_mean_of_the_scores(spc, files):
    files.picture("in/a.png"), files.picture("in/b.png", seed=1)
    outcome = spc("in --missing-ratio 0.5 --rank 2 --json")
    first, second = (record["psnr"] for record in outcome.records)
    assert f"2 done; mean PSNR {(first + second) / 2:.2f} dB overall" in outcome.err
