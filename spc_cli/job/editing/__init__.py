"""A job in steps, for a caller that changes the mask between fills: the page of --paint."""

from spc_cli.job.editing.editor import Editor, Fill, Mark, Request, Work, warm_up
from spc_cli.job.editing.saving import Saver
from spc_cli.job.editing.writing import Version
