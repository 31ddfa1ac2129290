"""The paper's results as properties that a computer can try to break, one module a chapter.

These serve the book and the tests. They are not part of the public API.
"""
