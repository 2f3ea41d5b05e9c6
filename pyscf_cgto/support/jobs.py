"""Independent pieces of long work, run on our threads or on the user's executor, with progress."""

import sys
from collections.abc import Callable, Sequence
from concurrent.futures import Executor

from tqdm import tqdm

from .threads import Item, Result, on_one_thread, thread_map


def run_jobs(
    function: Callable[[Item], Result],
    items: Sequence[Item],
    executor: Executor | None = None,
    progress: str | None = None,
) -> list[Result]:
    """Apply `function` to each item, keeping the order.

    With an executor, the function and the items must pickle, and must return their doubts rather
    than warn: a warning in another process is lost. `progress` titles a bar on standard error,
    which appears once the work has taken two seconds.
    """
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(f"executor must be a concurrent.futures executor, not {type(executor).__name__}")
    with tqdm(
        total=len(items), desc=progress, disable=progress is None, delay=2, leave=False, file=sys.stderr
    ) as bar:

        def counted(result: Result) -> Result:
            bar.update()
            return result

        if executor is None:
            return thread_map(lambda item: counted(function(item)), items)
        futures = [executor.submit(on_one_thread, function, item) for item in items]
        try:
            return [counted(future.result()) for future in futures]
        finally:
            for future in futures:
                future.cancel()
