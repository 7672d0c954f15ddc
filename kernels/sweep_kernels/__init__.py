"""The model's recursion in Numba: arrays in, arrays out. Private to windsweep.

Start with `recursion.solve`, then `backward` and `forward`.
"""
