"""The search for a timetable in which each ancilla has its own reset, so that rounds overlap.

Problem
    Each check has an ancilla and a two-qubit gate with each of its qubits. Choose the checks, the
    period T, an integer layer for each gate, and each ancilla's basis: Z, or X, which needs an H at
    each end unless the hardware resets and measures in X. The round repeats every T layers. A
    timetable is valid if (`constraints.py`)

    1. a check's gates have different layers, and fit into one period with its reset, its readout
       and any H;
    2. no data qubit has two gates in one layer modulo T, or two in adjacent layers that need
       different frames, since the basis change between them takes a layer;
    3. the checks commute in time: for two checks, and the qubits on which they have different
       letters, each value of floor((t - t') / T) occurs an even number of times, where t and t'
       are the layers of their gates on such a qubit.

Objective (`risk.py`)
    A decoder fails when about half of the faults along a logical operator occur. So, as in the
    Bhattacharyya bound, a fault of probability q has the *amplitude* 2 sqrt(q), and a set of faults
    the product of theirs. An error on one data qubit has the amplitude s = 2 sqrt(p v), where p v
    is its rate in a round (`Annealer._error_rate`). A fault on the ancilla of a check of weight w,
    after j gates with 2 <= j <= w - 2, is a *hook error*: up to the check itself, it leaves errors
    on the set H of the first j qubits. If the ancilla idles for i layers there, its amplitude is

        u(H) = 2 sqrt(p (8/15 two_qubit + 2/3 idle i)).

    Let a logical operator L agree with a check c on the qubits P, their *overlap*. A hook error
    leaves m = |H xor P| single errors to make up P, or w - m if the check is multiplied in. Beside
    the |P| single errors that would do without it, the check's hook errors add the share

        gain(c, P) = sum over H of u(H) (s^(m - |P|) + s^(w - m - |P|)).

    Two hook errors cannot both supply one qubit, which a mean-field factor f(q) for each qubit
    accounts for. Start with all f(q) = 1, take the checks with |P| >= 2 in a fixed order, and set

        factor(c) = 1 + gain(c, P) * product of f(q) over P;  then f(q) /= factor(c) for q in P.

    The *risk* is the sum of  s^|L| * product of factor(c)  over a list of some thousands of
    low-weight logical operators. It ranks timetables, and is no estimate of a failure rate.

Simulated annealing (`annealing.py`, `metropolis.py`)
    The risk couples all checks, so a run alternates two steps, an *epoch* each time:

    a. Evaluate the risk, and its derivative by each gain. That makes it linear in the hook errors:
       each has a cost that depends on its own check's order alone.
    b. Take Metropolis steps, each of which changes the layers or the basis of one check, on

           energy = cost of hook errors + cost of the ancillas' idling and H + penalties.

       Condition 1 is never broken. Each data qubit and each pair of checks has a penalty for
       breaking 2 or 3, which grows after an epoch that leaves it broken and decays otherwise.

    The temperature falls linearly, and the valid timetable of least risk is kept. Under a group of
    the code's symmetries, only one *representative* of each orbit of checks is annealed.

The cycle sum (`cycles.py`, `cycle_sampling.py`)
    The risk knows no time, so it misses that errors in different rounds need wrong results between
    them. A *cycle* is a set of single errors, hook errors and wrong results that fires no detector.
    The cycle sum adds the amplitudes of all cycles that make up a listed operator, up to a shift by
    whole rounds. A sample draws an operator in proportion to its term of the risk, and then makes
    its errors one by one. For each it lists the options (any interval between the qubit's gates, or
    a hook error, within a round of what a shared check saw last), weighs each by its amplitude and
    that of the wrong results which it forces, draws one, and multiplies the estimate by the sum of
    the weights. That is sequential importance sampling. Each fault's amplitude goes as sqrt(p), so
    the sum, kept by the number of faults, serves every p. Two errors that differ by a check of
    weight 2 are counted apart, which overstates the sum of such a code for all its timetables.

Outer search (`search.py`, `screening.py`)
    For up to four generating sets (`check_sets.py`), short runs survey the periods from a lower
    bound upwards (`starting_points.py`). The best results get long runs. Between runs, the list of
    operators (`operators.py`, `low_weight.py`) gains those that the best timetable's hook errors
    make up with few faults, so that no timetable wins by what the list lacks. One more run
    aims at a low p, with more layers. Where there are few representatives, a warm walk lists valid
    timetables, and successive halving keeps two by their cycle sums. `design/ranking.py` then
    chooses among all these by cycle sums and decoding.

Constants
    No script fits the constants of this folder. Those marked "tuned" were chosen by trial on the
    codes that `benchmarks/schedules.py` does not hold out; the held-out ones test them. The others
    were chosen to bound time or memory. Work is counted and never timed, and all random numbers are
    seeded, so that every machine finds the same timetable.
"""
