"""Draws whole cells, and compares the planner with a slow, plain oracle.

`cd test && python -m support.cells FIRST COUNT` runs a range of seeds. A count of 1 also lists the cell's edits.

| Modules | Job |
|---|---|
| `shapes`, `tree`, `world`, `distances`, `oracle` | The oracle. They import nothing from the package |
| `placing`, `robots`, `choosing`, `edits` | Drawing a cell |
| `robot_files`, `sending` | Giving it to the planner, through files, messages and the API |
| `comparing` | Asking both, and judging the answers |
"""
