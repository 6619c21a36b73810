"""What to tell someone whose installation lacks an optional package."""

import sys
from contextlib import suppress
from pathlib import Path

_PROJECT = "spc-inpaint"


def needs_extra(extra: str, error: ImportError | None = None) -> str:
    """The end of a sentence such as "--plot needs ...", with the command that adds the extra.

    The project is on no package index, so the command names the clone or URL that it came from.
    `error` tells an absent package from one that cannot load, as when a DLL is missing.
    """
    if error and not isinstance(error, ModuleNotFoundError):
        cause = " ".join(str(error).split())
        return f"the '{extra}' extra, which is installed but cannot load ({cause}); reinstall it"
    installer, extras = "pip install", {extra}
    if Path(sys.prefix, "pipx_metadata.json").exists():
        installer = "pipx install --force"
    elif (receipt := Path(sys.prefix, "uv-receipt.toml")).exists():
        import tomllib

        installer = "uv tool install"  # which removes the extras that are not named again
        with suppress(OSError, ValueError, LookupError):
            extras.update(tomllib.loads(receipt.read_text())["tool"]["requirements"][0]["extras"])
    wanted = f"[{','.join(sorted(extras))}]"
    if url := _origin():
        return f"the '{extra}' extra; install it with: {installer} \"{_PROJECT}{wanted} @ {url}\""
    return f"the '{extra}' extra; install it from a clone with: {installer} \".{wanted}\""


def _origin() -> str | None:
    """The URL that the installer recorded (PEP 610)."""
    import json
    from importlib import metadata

    with suppress(metadata.PackageNotFoundError, ValueError, LookupError):
        record = json.loads(metadata.distribution(_PROJECT).read_text("direct_url.json") or "")
        if vcs := record.get("vcs_info"):
            return f"{vcs['vcs']}+{record['url']}@{vcs['commit_id']}"
        return str(record["url"])
    return None
