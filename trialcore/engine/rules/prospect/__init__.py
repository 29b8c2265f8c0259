"""The model, the rule and the allocation of the PROSpect trial: two factors of two levels. Start with `rule`.

Arm a has level a % 2 of the first factor and level a // 2 of the second. The four levels are numbered 0 and 1 for the
first factor and 2 and 3 for the second, so that a level's rival is ``level ^ 1``.
"""
