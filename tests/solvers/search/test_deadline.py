import math
import time

from routerace.solvers.jit import kernel
from routerace.solvers.search.deadline import Deadline, is_due, set_deadline


@kernel
def wait_for(deadline):
    while not is_due(deadline):
        pass


def test_a_kernel_sees_the_clock_that_python_set():
    deadline = Deadline()
    for seconds, due in ((math.inf, False), (3600, False), (0, True)):
        set_deadline(deadline, seconds)
        assert is_due(deadline) == due
    wait_for(deadline)
    began = time.monotonic()
    set_deadline(deadline, 0.05)
    wait_for(deadline)
    assert time.monotonic() >= began + 0.05
