"""The papers' experiments. A study is a module here with `run(options) -> StudyReport`.

Its name is the module's, with hyphens, and the first line of its docstring describes it.
"""
