"""The main thread: it moves through the inputs, and hands each command of the page to a visit.

Fills run here and not in the server's threads, so that Ctrl-C stops them as it stops any run.
"""

import os
import threading
import webbrowser
from collections.abc import Generator
from contextlib import ExitStack, suppress
from pathlib import Path

from spc_cli.job.description import Job
from spc_cli.job.editing import warm_up
from spc_cli.job.run import describe_error
from spc_cli.paint.server import serving
from spc_cli.paint.session import MOVES, Session
from spc_cli.paint.visit import Messages, Say, Visit, failure, lines
from spc_cli.reports.record import Record

# They would take over the terminal of an SSH session, and cannot show the page.
_TEXT_BROWSERS = {"www-browser", "links", "elinks", "lynx", "w3m"}
_REMEMBERED = 3  # inputs whose marks and history stay in memory


def paint(
    jobs: dict[int, Job], port: int | None, threads: int, say: Say
) -> Generator[tuple[int, Record], None, None]:
    """The number and last record of each job that was saved or failed.

    They come at the end, since the user may go back to any input.
    """

    def say_if_heard(line: str) -> None:
        with suppress(OSError):  # a closed terminal or pipe must not stop the saving
            say(line)

    inputs = _Inputs(jobs, threads, say_if_heard)
    try:
        with inputs.stack:
            if inputs.move(1, []):
                address = inputs.stack.enter_context(serving(inputs.session, port))
                say(f"paint at {address} and press Done there, or Ctrl-C here")
                threading.Thread(target=_open_browser, args=[address], daemon=True).start()
                inputs.work()
    finally:
        yield from sorted(inputs.records.items())


class _Inputs:
    def __init__(self, jobs: dict[int, Job], threads: int, say: Say) -> None:
        self.session, self.stack, self.records = Session(), ExitStack(), dict[int, Record]()
        self._jobs, self._threads, self._say = list(jobs.items()), threads, say
        self._place, self._visits = -1, dict[int, Visit]()

    def work(self) -> None:
        """Until Done on the last input. Whatever else ends it, the fills are saved first."""
        messages = Messages()
        try:
            warm_up()  # while the browser starts
            while self._carry_out_next(messages := []):
                pass
            messages += lines("result", ["All done. You can close this tab."])
        except BaseException:
            messages = self._visits[self._place].close()
            messages += lines("result", ["The command has ended. You can close this tab."])
            raise
        finally:
            self._note_record()
            self.session.finish(messages=messages)

    def move(self, step: int, messages: Messages) -> bool:
        """Show the next input that opens, in that direction. The others add to `messages`."""
        for place in range(self._place + step, len(self._jobs) if step > 0 else -1, step):
            number, job = self._jobs[place]
            try:
                visit = self._visits.get(place) or Visit(
                    job, self._threads, self.session, self._say, self.stack
                )
            except Exception as error:
                self.records.setdefault(number, failure(job, error))
                messages += lines("error", [describe_error(error, job)])
                continue
            others = [pair for pair in self._visits.items() if pair[0] != place]
            # One that was only looked at is not worth its memory.
            kept = [pair for pair in others if pair[1].document.history.done][1 - _REMEMBERED :]
            self._place, self._visits = place, dict([*kept, (place, visit)])
            shown = {"number": place + 1, "count": len(self._jobs), "name": self._name(job)}
            self.session.show(visit.document, shown, messages=messages + visit.greeting())
            return True
        return False

    def _carry_out_next(self, messages: Messages) -> bool:
        """Whether there is more to do."""
        command = self.session.next_command()
        has_worked, news = self._visits[self._place].carry_out(command)
        self._note_record()
        messages += news["messages"]
        if has_worked and command.action in MOVES:
            if self.move(MOVES[command.action], messages):
                return True
            if command.action == "done":
                return False
        self.session.publish(**news | {"messages": messages})
        return True

    def _note_record(self) -> None:
        if (record := self._visits[self._place].record) is not None:
            self.records[self._jobs[self._place][0]] = record

    def _name(self, job: Job) -> str:
        """With the folders that tell it from the other inputs."""
        with suppress(ValueError):  # they lie on several drives
            shared = os.path.commonpath([Path(j.input).absolute().parent for _, j in self._jobs])
            return Path(job.input).absolute().relative_to(shared).as_posix()
        return job.input


def _open_browser(address: str) -> None:
    with suppress(webbrowser.Error):  # there is none, and the address has been printed
        if Path(getattr(webbrowser.get(), "name", "")).name not in _TEXT_BROWSERS:
            webbrowser.open(address)
