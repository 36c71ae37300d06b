"""A helper process: it takes a study and some policies, and sends back their hours."""

import os
import pickle
import threading
from concurrent.futures import Future
from typing import Any, BinaryIO

from threadpoolctl import threadpool_limits

from cases.common.errors import InputError
from optimizer.errors import SolveError
from simulator.forecasting.forecaster import Forecaster
from simulator.loop.clock import Loop
from simulator.policies.built_in import make_policies


def main() -> None:
    orders = os.fdopen(os.dup(0), "rb")
    with os.fdopen(os.dup(1), "wb") as channel:
        os.dup2(2, 1)  # what a solver prints must not enter the channel
        # On Windows, loading a library can hang while a thread waits on standard input.
        os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
        study, policies = pickle.load(orders)
        start: Future[Any] = Future()
        threading.Thread(target=_follow_parent, args=(orders, start), daemon=True).start()
        try:
            with threadpool_limits(1):
                loop = Loop(study, make_policies(study, policies), Forecaster(study))
                for record in loop.run(*start.result()):
                    pickle.dump(record, channel)
                    channel.flush()
        except (SolveError, InputError) as error:
            pickle.dump(error, channel)


def _follow_parent(orders: BinaryIO, start: Future[Any]) -> None:
    """The pipe closes when the parent ends, even if it is killed."""
    try:
        start.set_result(pickle.load(orders))
        orders.read()
    finally:
        os._exit(1)


if __name__ == "__main__":
    try:
        main()
    except (EOFError, BrokenPipeError, pickle.UnpicklingError):  # the parent has ended
        os._exit(1)
    os._exit(0)  # a usual exit would wait for the thread that reads the orders
