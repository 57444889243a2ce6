"""The best shapes and testlets for a given set of classes."""

from asymdif._rivals.arena import Arena, Contender
from asymdif._rivals.runs import best_testlets
from asymdif._rivals.shapes import best_shapes


def settled(arena: Arena, start: Contender) -> Contender:
    shaped = best_shapes(arena, start)
    with_testlets = best_testlets(arena, shaped)
    return shaped if with_testlets is shaped else best_shapes(arena, with_testlets)
