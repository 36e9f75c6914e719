"""The algorithms that find the posterior mode. They are reached in two ways.

``FSTClassifier``, the paper preset and the studies choose a ``Solver`` by name from
``registry.SOLVERS``: ``newton`` or ``em``.

The default preset, auto, has no such choice and never reads that table. It needs thousands of rough
fits, which it gets from ``negative_sampling`` or, for very many labels, ``subproblem``. Both call
``newton.solve_approximately``, which picks ``dual_ascent`` or ``proximal_newton`` by the strength
of the prior.
"""
