"""Runs the world to its end, and lets no failure pass for one."""

import asyncio
import traceback
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import Any

import mosaik
from mosaik.exceptions import ScenarioError, SimulationError, SimulatorError
from mosaik_api_v3.connection import RemoteException

from cosim.errors import CosimError, InputError, RunError
from cosim.results.writer import ResultsWriter
from cosim.scenario.inputs import Inputs

from .catalogue import sim_config
from .wiring import Entities, wire

Couple = Callable[[mosaik.World, Entities], None]


def simulate(
    inputs: Inputs, writer: ResultsWriter, couple: Couple | None, separate: Collection[str]
) -> None:
    """Run the days that `writer` lacks. Each is written before the next begins."""
    loop = asyncio.new_event_loop()
    try:
        asyncio.get_running_loop()
    except RuntimeError:
        is_inside_a_loop = False
    else:
        is_inside_a_loop = True
    if not is_inside_a_loop:
        _simulate(loop, inputs, writer, couple, separate)
        return
    # mosaik cannot run inside another event loop, such as a notebook's.
    with ThreadPoolExecutor(1) as pool:
        try:
            pool.submit(_simulate, loop, inputs, writer, couple, separate).result()
        except KeyboardInterrupt:
            with suppress(RuntimeError):
                loop.call_soon_threadsafe(_interrupt)
            raise


def _interrupt() -> None:
    raise KeyboardInterrupt


def _simulate(
    loop: asyncio.AbstractEventLoop,
    inputs: Inputs,
    writer: ResultsWriter,
    couple: Couple | None,
    separate: Collection[str],
) -> None:
    timeline, rounds = inputs.series.timeline, inputs.settings.real_time.max_rounds
    assert rounds is not None
    world = mosaik.World(
        sim_config(separate),
        {"start_timeout": 300},  # A process of ours imports pandapower first.
        cache=False,  # With the cache, a time-shifted input can arrive as None.
        max_loop_iterations=max(100, 4 * rounds + 2),  # Probes included.
        skip_greetings=True,
        configure_logging=False,
        asyncio_loop=loop,
    )
    before = asyncio.all_tasks(loop)
    try:
        entities = wire(world, inputs, writer, separate)
        if couple:
            couple(world, entities)
        before = asyncio.all_tasks(loop)  # These serve the connections to other processes.
        failures = _watch_for_remote_failures(loop) if couple or separate else []
        until_s = timeline.duration_s - timeline.day_starts_s[writer.days_written]
        with _blaming_coupled_code() if couple else nullcontext():
            world.run(until_s, print_progress=False, shutdown=False)
        if failures:
            raise failures[0]
        if writer.days_written < timeline.days:
            raise KeyboardInterrupt  # The other thing that mosaik swallows.
    except RemoteException as error:
        raise RunError(
            f"the simulator {error.source} failed with {error.remote_type}: {error.remote_msg}"
        ) from None
    except ScenarioError as error:
        raise InputError(f"mosaik refuses this coupling: {error}") from None
    except (SimulationError, SimulatorError) as error:
        raise RunError(f"mosaik stopped the run: {error}") from None
    finally:
        _shut_down(world, keep=before)


@contextmanager
def _blaming_coupled_code() -> Iterator[None]:
    """An exception of a simulator in this process, with the frames below mosaik's."""
    try:
        yield
    except (CosimError, ScenarioError, SimulationError, SimulatorError):
        raise
    except Exception as error:
        frames = traceback.extract_tb(error.__traceback__)
        ours = [i for i, frame in enumerate(frames) if "mosaik" in Path(frame.filename).parts]
        theirs = "".join(traceback.format_list(frames[max(ours, default=-1) + 1 :]))
        raise RunError(f"a simulator failed.\n{theirs}{type(error).__name__}: {error}") from error


def _watch_for_remote_failures(loop: asyncio.AbstractEventLoop) -> list[RemoteException]:
    """mosaik only logs an exception from another process, and returns as if all were well."""
    failures: list[RemoteException] = []

    def note(task: asyncio.Future[Any]) -> None:
        if not task.cancelled() and isinstance(error := task.exception(), RemoteException):
            failures.append(error)

    def watched(loop: asyncio.AbstractEventLoop, coroutine: Any, **options: Any) -> Any:
        task = asyncio.Task(coroutine, loop=loop, **options)
        task.add_done_callback(note)
        return task

    loop.set_task_factory(watched)
    return failures


def _shut_down(world: mosaik.World, keep: set[asyncio.Task[Any]]) -> None:
    # When one simulator raises, mosaik leaves the others waiting.
    while waiting := asyncio.all_tasks(world.loop) - keep:
        for task in waiting:
            task.cancel()
        with suppress(KeyboardInterrupt):  # The one on its way up comes by here again.
            world.loop.run_until_complete(asyncio.gather(*waiting, return_exceptions=True))
    with suppress(ConnectionError, SimulatorError):  # A dead process cannot be told to stop.
        world.shutdown()
