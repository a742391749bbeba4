"""What work costs: the constants behind every time estimate, and a way to time a first piece.

The constants are seconds on one core of a typical machine. Methods are chosen by them alone, so
that a seed gives the same result on any machine. A time that a user sees or limits comes from
`timed_estimate` where a piece of the work can be run.
"""

import time
from collections.abc import Callable

# The statevector: a layer, and each byte of the state at each qubit's worth of labels.
STATEVECTOR_LAYER = 2e-4
STATEVECTOR_BYTE = 6e-11
# The tree formula: an entry of its deepest level.
TREE_ENTRY = 1e-8
# Light cones: planning one, an entry of a message in each of its passes, an entry of a pairwise
# contraction, and a product in the closed form at p = 1.
CONE_PLANNING = 5e-3
CONE_MESSAGE_ENTRY = 5e-9
CONE_CONTRACTION_ENTRY = 4e-9
CONE_ONE_LAYER_PRODUCT = 2e-9
# Each tensor of a shape of cone, however many cones share that shape.
CONE_TENSOR = 7e-6
# Finding what any one edge sees of the graph, cycles or not.
CONE_EDGE = 3e-5
# The closed form for a cut at p = 1: an edge, and each neighbour of its end.
CUT_LAYER_EDGE = 2e-7
CUT_LAYER_NEIGHBOUR = 1e-8
# One shot by contraction: an entry moved, a mixer, and an entry of a model of its own.
SHOT_ENTRY = 5e-9
SHOT_MIXER = 1.5e-6
SHOT_MODEL_ENTRY = 5e-8
# A mixer in one trial of the search for a contraction order.
SHOT_ORDER_TRIAL = 4e-6
# The network: a layer, an entry of a bond's decomposition, and the fourth power of
# the bond at a tensor.
NETWORK_LAYER = 1e-3
NETWORK_ENTRY = 1.7e-7
NETWORK_PRODUCT = 3e-9
# A vertex of one of its rings, and the sixth power of the bond there.
RING_STEP = 2e-4
RING_PRODUCT = 7e-11
# Aer: a gate on each amplitude, without and with noise. A gate costs as much as this many
# amplitudes, however small the state.
AER_AMPLITUDE = 1.5e-9
AER_NOISY_AMPLITUDE = 4e-9
AER_GATE_AMPLITUDES = 500
# Handing Aer a noise model, and starting a process for it.
AER_NOISE_MODEL = 0.15
WORKER_START = 1.2
# Building and scoring the model of one draw of the noise, however small.
MODEL_OVERHEAD = 5e-4

# A piece that takes this long is not swamped by the cost of a call.
_TELLING_SECONDS = 0.1


def timed_estimate(run: Callable[[int], object], total: int, largest: int | None = None) -> float:
    """The seconds that ``total`` items would take, from timing ``run(count)`` on a few.

    Pieces grow until one is long enough to tell, or holds ``largest`` items. The first, of one
    item, is never the last, since it may have loaded kernels.
    """
    count, largest, is_first = 1, min(total, largest or total), True
    while True:
        start = time.perf_counter()
        run(count)
        seconds = time.perf_counter() - start
        if not is_first and (count == largest or seconds > _TELLING_SECONDS):
            return seconds * total / count
        wanted = 1.5 * count * _TELLING_SECONDS / max(seconds, 1e-6)
        count, is_first = min(largest, max(count, int(wanted))), False
