"""What `avnr`, `uhgs` and `alns` share: removal, insertion, local search, breeding and survival.

Numbers of sections, equations and algorithms are those of Vieira's thesis (2021).
"""
