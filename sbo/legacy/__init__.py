"""The rules of earlier editions. Only an offline rerun of their campaigns imports this package.

Edition 1 is commit 8273bfd, and edition 2 is commit e031a5c. See `solvers.editions`.
"""
