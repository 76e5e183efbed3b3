"""Tests of edges: in one recording, between conditions and between groups."""

from .comparison import compare
from .conditions import compare_conditions
from .mixed import mixed_model
from .pooling import combine
from .result import EdgeTest, read_edge_test
from .surrogates import surrogate_test

__all__ = [
    "EdgeTest",
    "combine",
    "compare",
    "compare_conditions",
    "mixed_model",
    "read_edge_test",
    "surrogate_test",
]
