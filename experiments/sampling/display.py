"""Showing a run's progress on standard error."""

import sys
from typing import Self

from rich import progress as bars
from rich.console import Console


class Display:
    """A progress bar on a terminal, and a line for each step and tenth of the work elsewhere."""

    def __init__(self, visible: bool) -> None:
        self._console = Console(stderr=True, quiet=not visible, force_jupyter=False)
        self._live = self._console.is_terminal and sys.stderr.isatty()
        self._bar = bars.Progress(
            bars.TextColumn("{task.description}", markup=False),
            bars.BarColumn(),
            bars.TaskProgressColumn(),
            bars.TimeElapsedColumn(),
            console=self._console,
            transient=True,
            disable=not (visible and self._live),
        )
        self._task = self._bar.add_task("")
        self._total, self._tenths = 1, 0

    def __enter__(self) -> Self:
        if not self._bar.disable:
            self._bar.start()
        return self

    def __exit__(self, *_: object) -> None:
        if not self._bar.disable:
            self._bar.stop()

    def begin(self, step: str, total: int = 1) -> None:
        self._total, self._tenths = total, 0
        self._bar.update(self._task, description=step, completed=0, total=total)
        if not self._live:
            self.tell(step)

    def tell(self, text: str | None) -> None:
        if text:
            self._console.print(text, markup=False, highlight=False, soft_wrap=True)

    def end(self, last_step: str) -> None:
        """Stop the bar, and with it the thread that draws it."""
        self.__exit__()
        self.tell(last_step)

    def show(self, done: float) -> None:
        self._bar.update(self._task, completed=done)
        if not self._live and (tenths := int(10 * done / self._total)) > self._tenths:
            self._tenths = tenths
            self._console.print(f"  {10 * tenths}%", highlight=False)
