"""The LZ78 predictor, as Begleiter, El-Yaniv and Yona (2004) describe it.

The string is parsed into phrases, each an earlier one plus a symbol. In the tree of phrases,
every node has a branch for every symbol, and a branch's chance is its share of the leaves.
Prediction walks down the tree, and starts again from the root after a leaf.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.kernels.jit import kernel
from coverid_core.published.compression.strings import Symbols, checked

Trie = NDArray[np.int32]
"""One row a phrase, the empty one first. A link of 0 means none."""

SYMBOL, PHRASES, CHILD, SIBLING = range(4)


def learn(symbols: Symbols, alphabet: int) -> Trie:
    """Parse the string. An unfinished last phrase is left out."""
    trie = np.zeros((len(symbols) + 1, 4), np.int32)
    return trie[: _parse(trie, checked(symbols, alphabet))].copy()


def log_loss(trie: Trie, symbols: Symbols, alphabet: int) -> float:
    """Bits a symbol under a fixed model."""
    return float(_bits(trie, checked(symbols, alphabet), alphabet)) / max(len(symbols), 1)


@kernel
def _child(trie: Trie, parent: int, symbol: int) -> int:
    node = trie[parent, CHILD]
    while node and trie[node, SYMBOL] != symbol:
        node = trie[node, SIBLING]
    return int(node)


@kernel
def _parse(trie: Trie, symbols: Symbols) -> int:
    parents = np.zeros(len(trie), np.int32)
    node, used = 0, 1
    for symbol in symbols:
        child = _child(trie, node, symbol)
        if not child:
            trie[used, SYMBOL], trie[used, SIBLING] = symbol, trie[node, CHILD]
            trie[node, CHILD], parents[used] = used, node
            used += 1
        node = child
    trie[:used, PHRASES] = 1
    for node in range(used - 1, 0, -1):
        trie[parents[node], PHRASES] += trie[node, PHRASES]
    return used


@kernel
def _bits(trie: Trie, symbols: Symbols, alphabet: int) -> float:
    bits, node = 0.0, 0
    for symbol in symbols:
        child = _child(trie, node, symbol)
        # Each phrase turned one leaf into as many as there are symbols.
        leaves = 1 + (alphabet - 1) * trie[child, PHRASES] if child else 1
        bits += np.log2((1 + (alphabet - 1) * trie[node, PHRASES]) / leaves)
        node = child
    return bits
