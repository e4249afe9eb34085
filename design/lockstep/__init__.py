"""Orders of gates for rounds in which all ancillas are reset together and read together.

Problem
    Give each two-qubit gate, between a check's ancilla and one of its qubits, a layer. A schedule
    is valid if no ancilla or qubit has two gates in a layer, and if of any two checks each comes
    first on an even number of the qubits where their letters differ. Wanted are few layers, and no
    logical error from few faults. This search knows no noise model.

    A fault on an ancilla, after j of its w gates, spreads to the qubits still to come. For
    2 <= j <= w - 2 that is a *hook error*: it is no single error, even up to the check itself. Two
    faults on one ancilla leave errors on the qubits between them. So the circuit's distance is at
    least that of the code with one more column for each hook error.

Algorithm, for the X checks and the Z checks of a CSS code (`css.py`)
    1. Start from the orders of an edge colouring of the Tanner graph (`coloring.py`).
    2. Improve the orders (`hooks.py`). For W = 2, 3, ..., d - 1, and one check at a time, descend
       by random swaps, reversals and insertions on

           cost(order) = sum over m <= W of  10000^(W - m) N(m),

       where N(m) counts the logical errors of m faults, of which one or two are on this check's
       ancilla and the others are data errors or other checks' hook errors. The distance search's
       backtracking counts them. Once every cost is zero, W is *cleared*. A last try at W = d
       lessens the number of logical errors of least weight.
    3. Put these orders into layers greedily. Then take away the last layer, and restore validity by
       simulated annealing (`packing.py`) on

           energy = pairs of gates in one layer on one qubit + pairs of checks with an odd count,

       by moves that keep the hook errors. Where that sticks, checks are reordered too, but only to
       hook errors that leave W cleared (`reordering.py`). Repeat until it fails.
    4. If the result is deeper than the colouring, keep the colouring's depth instead, and move its
       checks to orders without harmful hook errors, for W = 2, 3, ... in turn.

    A large code is also searched on one *representative* of each orbit of checks, under a group of
    its symmetries (`orbits.py`). Codes that are not CSS get step 2, and step 3 without reordering
    (`pauli.py`).

Constants
    All were chosen by hand, and no benchmark fits them. `benchmarks/scaling.py` measures the
    schedules and the time that they lead to. Stored results name a schedule `lockstep` without
    recording it, so no constant, random draw or order of steps here may change.
"""
