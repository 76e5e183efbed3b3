"""Tests of edges: in one recording, between conditions and between groups."""

from .comparison import compare
from .conditions import compare_conditions
from .correlation import correlate
from .mixed import mixed_model
from .pooling import combine
from .result import EdgeTest, read_edge_test
from .retest import Reliability, reliability
from .surrogates import surrogate_test

__all__ = [
    "EdgeTest",
    "Reliability",
    "combine",
    "compare",
    "compare_conditions",
    "correlate",
    "mixed_model",
    "read_edge_test",
    "reliability",
    "surrogate_test",
]
