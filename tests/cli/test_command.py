import io
import os
import subprocess
import sys
from pathlib import Path

import click
import numpy as np
import pytest

from spc_cli import __version__
from spc_cli.cli.command import command

OPTIONS_PAGE = Path(__file__).parents[2] / "docs" / "options.md"
LIST_MODULES = "import atexit; atexit.register(lambda: print(*sys.modules, file=sys.stderr))"


def test_the_options_page_shows_the_current_help():
    """To renew the page, run this test with UPDATE_DOCS=1."""
    context = click.Context(
        command, info_name="spc-inpaint", terminal_width=96, **command.context_settings
    )
    before, rest = OPTIONS_PAGE.read_text("utf-8").split("```text\n", 1)
    page = f"{before}```text\n{command.get_help(context)}\n```{rest.split('```', 1)[1]}"
    if os.environ.get("UPDATE_DOCS"):
        OPTIONS_PAGE.write_text(page, "utf-8")
    assert OPTIONS_PAGE.read_text("utf-8") == page


@pytest.mark.slow
def test_the_module_runs_as_the_command():
    words = [sys.executable, "-m", "spc_cli", "--version"]
    done = subprocess.run(words, capture_output=True, text=True, timeout=120)
    assert (done.returncode, done.stdout) == (0, f"spc-inpaint {__version__}\n")


def test_help_loads_no_numerical_library(launch):
    out, modules = launch("--help", LIST_MODULES).communicate()
    assert "Examples:" in out
    assert {"click", "numpy", "scipy", "PIL", "tqdm"} & set(modules.split()) == {"click"}


def test_one_png_loads_only_what_it_needs(launch, files):
    files.picture("a.png"), files.mask("m.png")
    out, modules = launch("a.png -m m.png --box 1,1,2,2 --preset fast", LIST_MODULES).communicate()
    assert "PSNR" in out
    slow = {"scipy", "tqdm", "multiprocessing", "matplotlib", "distributed", "PIL.ImageDraw"}
    assert not {*slow, "numpy.ma"} & set(modules.split())


@pytest.mark.parametrize(
    ("line", "expected"),
    [("--pres", "plain,--preset\n"), ("--method t", "plain,tv\n"), ("--mask m", "file,m\n")],
)
def test_shell_completion(spc, monkeypatch, capsys, line, expected):
    monkeypatch.setenv("_SPC_INPAINT_COMPLETE", "bash_complete")
    monkeypatch.setenv("COMP_WORDS", f"spc-inpaint {line}")
    monkeypatch.setenv("COMP_CWORD", str(len(line.split())))
    with pytest.raises(SystemExit):
        spc("")
    assert capsys.readouterr().out == expected


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ("--missing-ratio 1", "0.9 or 90%"),
        ("--missing-ratio 90", "0.9 or 90%"),
        ("--missing-ratio -0.1", "0.9 or 90%"),
        ("--missing-ratio nan", "not a number"),
        ("-m m.png --grow -1", "at least 0"),
        ("-m m.png --mask-threshold 128", "0 to below 1"),
        ("--missing-value blurple", "colour"),
        ("--missing-ratio 0.5 --invert-mask", "needs --mask"),
        ("-m m.png --tolerance 3", "needs --missing-value"),
        ("-m m.png --preset fast --sdr 30", "--sdr belongs to --preset paper"),
        ("-m m.png --preset best --solver block", "--solver belongs to --preset paper"),
        ("-m m.png --preset balanced --save-model x.npz", "--save-model belongs"),
        ("-m m.png --rank 3 --nu 0.1", "--nu has no use"),
        ("-m m.png --rho 1,-1", "--rho"),
        ("-m m.png --rho 1,1 --preset paper", "3 axes"),
        ("-m m.png --grid 32x32", "AXIS=HxW"),
        ("-m m.png --grid 0=4x6 --grid 0=6x4", "twice"),
        ("-m m.png -j 0", "at least 1"),
        ("-m m.png --quality 101", "from 1 to 100"),
        ("-m m.png --time-limit 0", "above 0"),
        ("-m m.png --format xyz", "png"),
        ("-m m.png -o out.xyz", ".png"),
        ("-m m.png --format png -o out.jpg", "contradicts"),
        ("-m m.png -o - --json", "both need standard output"),
        ("-m m.png --csv - --json", "both need standard output"),
        ("-m m.png -o - --skip-existing", "needs an output file"),
        ("-m m.png --compare -", "cannot go to standard output"),
        ("-m m.png --output=", "--output is empty"),
        ("- -m m.png -o out/", "only once"),
        ("-m m.png -q -v", "contradicts"),
        ("--maks m.png", "--mask"),
    ],
)
def test_wrong_usage_is_one_line_and_status_2(spc, files, options, cause):
    files.picture("a.png"), files.mask("m.png")
    outcome = spc(f"-q a.png {options}")
    [line] = outcome.err.splitlines()
    assert (outcome.status, outcome.out) == (2, "")
    assert cause in line
    assert list(files.under()) == ["a.png", "m.png"]


def test_no_arguments_is_wrong_usage(spc):
    outcome = spc("")
    assert outcome.status == 2
    assert "--help" in outcome.err


@pytest.mark.parametrize("option", ["--sdr 15", "--solver block", "--save-model x.npz"])
def test_an_option_of_the_paper_selects_its_preset(spc, files, option):
    files.picture("a.png"), files.mask("m.png")
    outcome = spc(f"a.png -m m.png --json {option}")
    assert outcome.records[0]["preset"] == "paper"
    assert outcome.err == f"spc-inpaint: note: {option.split()[0]} selects --preset paper\n"


def test_quiet_keeps_the_result_and_verbose_adds_details(spc, files):
    files.picture("a.png"), files.mask("m.png")
    quiet = spc("a.png -m m.png --rank 1 -q")
    assert (quiet.err, "PSNR" in quiet.out) == ("", True)
    assert "PNG, uint8, shape (24, 32, 3), axes yxc" in spc("a.png -m m.png --rank 1 -v").err


def test_a_pipe_carries_the_picture_and_nothing_else(spc, launch, files):
    files.picture("a.png"), files.mask("m.png")
    spc("a.png -m m.png --rank 2")
    process = launch("- -m m.png --rank 2 --format npy", stdin=subprocess.PIPE, text=False)
    out, err = process.communicate(Path("a.png").read_bytes())
    stream = io.BytesIO(out)
    np.testing.assert_array_equal(np.load(stream), files.load("a.inpainted.png"))
    assert (stream.read(), b"PSNR" in err) == (b"", True)


def test_a_closed_pipe_gives_no_traceback(launch, files):
    files.picture("a.png"), files.picture("b.png"), files.mask("m.png")
    reader, writer = os.pipe()
    os.close(reader)
    process = launch("a.png b.png -m m.png --rank 1 --json -q", stdout=writer)
    os.close(writer)
    assert (process.communicate()[1], process.returncode) == ("", 1)
