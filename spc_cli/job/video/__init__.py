"""A video, or a folder of its frames."""

from spc_cli.job.description import Job
from spc_cli.job.whole import steps

__all__ = ["is_video", "steps"]


def is_video(job: Job, source: str | bytes) -> bool:
    return job.settings.sequence
