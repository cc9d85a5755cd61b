"""Equilibria and cycles as one parameter varies, and their bifurcations in two.

Read ``diagram`` or ``borders`` for the results, and ``continuation`` for the method under them all. Then:

- equilibria: ``branch_search`` seeds the ``curves``, which ``special_points`` and ``normal_forms`` analyse;
- cycles: ``cycle_search`` takes ``cycle_seeds`` along ``families`` by ``collocation``, for ``cycle_points``;
- two parameters: ``border_search`` follows the ``border_equations``.
"""
