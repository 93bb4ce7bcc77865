"""Prediction by partial matching, with exclusions (Cleary and Witten 1984).

A context that has seen ``n`` symbols of ``q`` kinds gives a symbol seen ``c`` times the chance
``c / (n + q)`` under escape method C, and ``(c - 1/2) / n`` under method D. The rest passes to
the next shorter context, and in the end evenly to the symbols that none has seen.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from coverid_core.kernels.jit import kernel
from coverid_core.published.compression.strings import Symbols, checked

Trie = NDArray[np.int32]
"""One row a node, the root first. A link of 0 means none."""

SYMBOL, COUNT, CHILD, SIBLING = range(4)


def code_length(symbols: Symbols, alphabet: int, order: int, *, method_d: bool = True) -> float:
    """The bits that an ideal coder needs when it learns the string as it goes."""
    trie = _empty_trie(len(symbols), order)
    return float(_walk(trie, checked(symbols, alphabet), alphabet, order, method_d, True)[0])


def learn(symbols: Symbols, alphabet: int, order: int) -> Trie:
    """Count what follows each context of up to ``order`` symbols."""
    trie = _empty_trie(len(symbols), order)
    return trie[: _walk(trie, checked(symbols, alphabet), alphabet, order, False, True)[1]].copy()


def log_loss(trie: Trie, symbols: Symbols, alphabet: int, order: int) -> float:
    """Bits a symbol under a fixed model, by method C."""
    bits = _walk(trie, checked(symbols, alphabet), alphabet, order, False, False)[0]
    return float(bits) / max(len(symbols), 1)


def _empty_trie(length: int, order: int) -> Trie:
    return np.zeros((1 + length * (order + 1), 4), np.int32)


@kernel
def _chance(
    trie: Trie,
    contexts: NDArray[np.int32],
    symbol: int,
    alphabet: int,
    method_d: bool,
    excluded_at: NDArray[np.int32],
    now: int,
) -> float:
    chance, excluded = 1.0, 0
    for depth in range(len(contexts) - 2, -1, -1):
        if contexts[depth] < 0:
            continue
        total = kinds = own = 0
        node = trie[contexts[depth], CHILD]
        while node:
            if excluded_at[trie[node, SYMBOL]] != now:
                excluded_at[trie[node, SYMBOL]] = now
                total += trie[node, COUNT]
                kinds += 1
                if trie[node, SYMBOL] == symbol:
                    own = trie[node, COUNT]
            node = trie[node, SIBLING]
        if own:
            return chance * ((own - 0.5) / total if method_d else own / (total + kinds))
        if kinds:
            chance *= kinds / (2 * total if method_d else total + kinds)
            excluded += kinds
    return chance / (alphabet - excluded)


@kernel
def _walk(
    trie: Trie, symbols: Symbols, alphabet: int, order: int, method_d: bool, learning: bool
) -> tuple[float, int]:
    """Code the string, and return its bits and, when learning, the nodes in use."""
    contexts = np.full(order + 2, -1, np.int32)  # the node of the last 0, 1, ... symbols
    contexts[0] = 0
    excluded_at = np.full(256, -1, np.int32)
    bits, used = 0.0, 1
    for now in range(len(symbols)):
        symbol = symbols[now]
        bits -= np.log2(_chance(trie, contexts, symbol, alphabet, method_d, excluded_at, now))
        for depth in range(order, -1, -1):
            parent = contexts[depth]
            node = trie[parent, CHILD] if parent >= 0 else 0
            while node and trie[node, SYMBOL] != symbol:
                node = trie[node, SIBLING]
            if learning and parent >= 0:
                if not node:
                    node, used = used, used + 1
                    trie[node, SYMBOL], trie[node, SIBLING] = symbol, trie[parent, CHILD]
                    trie[parent, CHILD] = node
                trie[node, COUNT] += 1
            contexts[depth + 1] = node if node else -1
    return bits, used
