"""Show progress on standard error: a bar in a terminal, and plain lines in a log."""

from time import monotonic
from types import TracebackType

from rich import progress
from rich.console import Console

from sweep.costs import format_seconds

_LOG_EVERY_SECONDS = 10.0


class Progress:
    """Counts instances. Time left comes from their estimated cost, since the dearest go first."""

    def __init__(self, total: int, done: int, estimated_seconds: float) -> None:
        self._total, self._done, self._done_before = total, done, done
        self._estimated_seconds, self._finished_seconds = estimated_seconds, 0.0
        self._started = self._logged = monotonic()
        self._console = Console(stderr=True, highlight=False)
        self._live = self._console.is_terminal or self._console.is_jupyter
        self._bar = progress.Progress(
            progress.BarColumn(),
            progress.TextColumn("{task.description}"),
            console=self._console,
            refresh_per_second=4,
        )
        self._task = self._bar.add_task(self._line(), total=total, completed=done)

    def __enter__(self) -> "Progress":
        if self._live:
            self._bar.start()
        else:
            self._console.out(self._line())
        return self

    def __exit__(
        self,
        kind: type[BaseException] | None,
        error: BaseException | None,
        trace: TracebackType | None,
    ) -> None:
        if self._live:
            self._bar.stop()
        else:
            self._console.out(self._line())

    def advance(self, instances: int, estimated_seconds: float) -> None:
        self._done += instances
        self._finished_seconds += estimated_seconds
        if self._live:
            self._bar.update(self._task, completed=self._done, description=self._line())
        elif monotonic() - self._logged > _LOG_EVERY_SECONDS and self._done < self._total:
            self._logged = monotonic()
            self._console.out(self._line())

    def _line(self) -> str:
        count = f"{self._done:,}/{self._total:,} instances"
        if not self._finished_seconds:
            return count
        elapsed = monotonic() - self._started
        rate = f"{count}, {(self._done - self._done_before) / elapsed:,.1f} per second"
        if self._done == self._total:
            return f"{rate}, in {format_seconds(elapsed)}"
        left = elapsed * (self._estimated_seconds / self._finished_seconds - 1)
        return f"{rate}, {format_seconds(max(left, 0))} left"
