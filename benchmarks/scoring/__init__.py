"""How every figure on real cases is defined. The scripts in benchmarks/ choose what to score, and print it.

`groups` and `cases` say what the data is, `protocols` what a tracker is given, and `accuracy` scores its answer.
`peers` holds the tools that we compare with. docs/benchmark-data.md says how to lay out the cases.
"""
