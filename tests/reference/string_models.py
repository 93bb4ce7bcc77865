"""PPM and LZ78 with dictionaries and exact fractions."""

from collections import Counter
from fractions import Fraction
from math import log2


def ppm_chance(known, history, symbol, alphabet, order, method_d):
    chance, excluded = Fraction(1), set()
    for depth in range(min(order, len(history)), -1, -1):
        context = history[len(history) - depth :]
        counts = Counter(
            known[at]
            for at in range(depth, len(known))
            if known[at - depth : at] == context and known[at] not in excluded
        )
        if not counts:
            continue
        shares = {key: 2 * n - 1 if method_d else n for key, n in counts.items()}
        whole = sum(shares.values()) + len(shares)
        if symbol in shares:
            return chance * Fraction(shares[symbol], whole)
        chance *= Fraction(len(shares), whole)
        excluded |= set(shares)
    return chance / (alphabet - len(excluded))


def ppm_bits(string, alphabet, order, method_d, known=None):
    """Adaptive, unless a string to learn from is ``known``."""
    return -sum(
        log2(
            ppm_chance(
                string[:at] if known is None else known,
                string[:at],
                symbol,
                alphabet,
                order,
                method_d,
            )
        )
        for at, symbol in enumerate(string)
    )


def lz78_bits(known, string, alphabet):
    phrases, current = {()}, ()
    for symbol in known:
        current += (symbol,)
        if current not in phrases:
            phrases.add(current)
            current = ()

    def leaves(node):
        return sum(leaves((*node, each)) for each in range(alphabet)) if node in phrases else 1

    bits, node = 0.0, ()
    for symbol in string:
        child = (*node, symbol)
        bits += log2(leaves(node) / leaves(child))
        node = child if child in phrases else ()
    return bits
