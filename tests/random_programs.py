"""Random programs `f(x, c)` that mix arithmetic, control flow, aliasing and calls.

Programs come from a typed grammar of templates. In a template, `$V` is any
expression of kind V, `#V` a variable in scope and `!V` a new variable. A digit makes
holes agree: every `#V1` of a template is one name. A line `BLOCK` or `LOOP` stands
for nested statements. The kinds:

    S scalar     V vector of 3    M 3x3 matrix    K int in 0..2    I three such ints
    B condition  L list of S      A list of V     D dict of V      T tuple (V, S)
    O Box        F function of S  G function that writes a V       N loop counter
    U anything that broadcasts to V    Q list of lists of V             P list of Box

Lists never get shorter than two, so every index is valid.
"""

import random
import re
import textwrap
from dataclasses import dataclass

import numpy as np
from hypothesis import strategies as st

HOLE = re.compile(r"([$#!])([A-Z])(\d?)")

LIBRARY = {
    "Box": """
class Box:
    def __init__(self, data, level):
        self.data = data
        self.level = level

    @property
    def power(self):
        return self.level * self.data[0]

    def push(self, sample):
        self.level += 0.5 * (sample - self.level)
        self.data[1] *= np.cos(sample)
        return self.level
""",
    "kick": """
def kick(state, force):
    state[1:] += 0.3 * force * np.sin(state[:-1])
""",
    "mix": """
def mix(a, b):
    a[0] = a[0] * b[1]
    b *= np.cos(a)
    return a[2] * b[0]
""",
    "row": """
def row(m, k=1):
    return m[k]
""",
    "pick": """
def pick(a, b, s):
    if s > 0.37:
        return a
    return b
""",
    "both": """
def both(a, s):
    return a[::-1], s * a[0]
""",
    "descend": """
def descend(a, n):
    if n == 0:
        return a
    a[n] = np.sin(a[n - 1]) * a[n]
    return descend(a, n - 1)
""",
    "nest": """
def nest(s, n):
    return s if n <= 0 else np.sin(nest(s * 1.1, n - 1)) + s
""",
    "record": """
def record(log, item):
    log.append(item)
""",
    "twice": """
def twice(g, s):
    return g(g(s))
""",
}

# What an expression ends in.
ATOMS = {
    "S": "#S | #S | #S | #V[$K] | #V[$K] | #M[$K, $K] | 0.6 | 1.3 | #L[-1] | #T[1]"
    " | #O.level",
    "V": "#V | #V | #V | #V | #M[$K] | #A[-1] | #A[0] | #D['a'] | #D['b'] | #T[0]"
    " | #O.data",
    "M": "#M | #M | #M.T | np.outer(#V, #V)",
    "U": "#U | #U | #S | #V | 0.8 | #V[1:2] | np.array(#S)",
    "K": "0 | 1 | 2 | #K | #K | #K",
    "I": "#I | #I | #I | [0, 0, 2] | [2, 0, 1] | np.array([1, 2, 1])",
    "B": "#V[$K] > 0.53 | #S < 0.41 | #K == 1 | #K > 0",
}
EXPRESSIONS = {
    "S": """
        ($S + $S) | ($S - $S) | ($S * $S) | ($S * $S) | np.sin($S) | np.tanh($S)
        (-$S) | ($S / (2.0 + np.cos($S))) | np.sin($S) ** 2 | np.sum($V) | $V.mean()
        np.tanh($V @ $V) | $M.mean() | $V[$K] | ($S if $B else $S) | float($S)
        math.cos($S) | max($S, 0.27) | abs($S) | #V[#V > 0.45].sum() | ($K * $S)
        sum(#L) | #L[$K - 1] | #O.power | #O.push($S) | #F($S) | #F($S) | twice(#F, $S)
        nest($S, $K) | mix(#V, #V) | sum(np.sin(e) * $S for e in #V) | #M[$K][$K]
        np.trace($M) | (#V[1:] @ #V[:2]) | (len(#L) * $S) | $V.max()
    """,
    "V": """
        ($V + $V) | ($V - $S) | ($V * $V) | ($S * $V) | np.sin($V) | np.tanh($V)
        ($V * 1.0) | ($V + 0.0) | (+$V) | $V.copy() | $V[::-1] | $V[$I] | $M[:, $K]
        np.tanh($M @ $V) | $M.mean(axis=0) | ($V if $B else $V) | np.array([$S, $S, $S])
        np.where($V > 0.45, $V, $S) | np.zeros(3) | np.ones(3) | np.full(3, $S)
        np.asarray($V) | np.array($V) | $M.reshape(-1)[2:5] | $M.ravel()[::4]
        np.concatenate([$V[1:], $V[:1]]) | np.cumsum($V) | np.roll($V, 1) | row($M, $K)
        pick($V, $V, $S) | descend(#V, $K) | #A[$K - 1] | sum(#A) | sum(#D.values())
        np.stack(#A).mean(axis=0) | np.array([np.sin(e) * $S for e in #V])
        #D.get('z', $V) | np.zeros_like($V) | np.exp(np.sin($V))
    """,
    "M": """
        ($M * $V) | ($M + $V[:, None]) | ($M * $S) | np.sin($M) | $M.T | $M[::-1]
        np.tanh($M @ $M) | np.stack([$V, $V, $V]) | np.eye(3) | np.zeros((3, 3))
        $M.copy() | ($M if $B else $M) | $M.reshape(9).reshape(3, 3) | $M[$I]
        np.array([$V, $V, $V])
    """,
    "U": "($U * $U) | ($U + $U) | np.sin($U) | ($U if $B else $U) | $S | $V",
    "K": "(#K + 1) % 3 | int(np.argmax(#V)) | #I[$K] | (1 if $B else 2)",
    "I": "np.argsort(#V) | #I[::-1]",
    "B": "$S > 0.33 | $S < 0.71 | ($B and $B) | ($B or $B) | (not $B) | 0.1 < $S < 0.9",
}

# Each program draws on a few groups only: rare pairs of constructs then meet often.
STATEMENTS = {
    "arithmetic": """
        !S = $S | !V = $V | !M = $M | #S = $S | #V = $V | #M = $M | #S += $S
        #S *= $S | !K = $K | #K = $K | !S, !S, !S = $V
    """,
    "aliases": """
        !V = #V | !V = #V[::-1] | !V = #M[$K] | !V = #M[:, $K] | !M = #M.T | #V = #V
        !V = #V if $B else #V | #V1, #V2 = #V2, #V1 | #S1, #S2 = #S2, #S1 * $S
        !V = #M.reshape(-1)[3:6] | !V = !V = $V | !S = #S | #V = #M[$K]
        !V = #V.reshape(3, 1)[:, 0] | !V, !V, !V = #M | !V = #V[:]
    """,
    "writes": """
        #V[$K] = $S | #V[$K] += $S | #V[$K] *= $S | #V += $V | #V *= $V | #V -= $S
        #V[:] = $V | #V[1:] = $V[:2] | #V[:2] *= $S | #V1[1:] += #V1[:-1] | #V[...] = $S
        #M[$K] = $V | #M[:, $K] *= $V | #M[$K, $K] = $S | #M[$K][$K] += $S | #M *= $V
        #M += $M | #M[1:, :2] = $S | #V1[0], #V1[2] = #V1[2], #V1[0] | #V[$K] = 0.25
        #V /= 2.0 + np.sin($V) | #M.T[$K] += $V
    """,
    "fancy": """
        #V[$I] = $V | #V[$I] += $V | #V[$I] *= $S | #V[#V > 0.45] = $S
        #V[#V < 0.65] *= $S | np.add.at(#V, $I, $V) | np.multiply($V, $V, out=#V)
        np.sin($V, out=#V) | !V = np.add($V, $S, out=#V) | #M[$I, $I] += $V
        #M1[[0, 2]] = #M1[[2, 0]] | #V.fill($S) | np.copyto(#V, $V)
        !I = np.array([2, 0, 0]) | !I = np.argsort($V) | #I[$K] = $K | #I[:] = $I
        !I = #I | #I[:] = 1.4 + 1.3 * np.sin($V) | #V = #V[#I] | #S += #V[#I] @ #I
    """,
    "branches": """
        if $B:;  BLOCK | if $B:;  BLOCK;else:;  BLOCK
        if $B:;  BLOCK;elif $B:;  BLOCK;else:;  BLOCK
        if $B:;  RETURN | if $B:;  BLOCK;  RETURN
    """,
    "loops": """
        for !K in range(3):;  LOOP | for !K in range($K):;  LOOP
        for !K in range(2, 0, -1):;  LOOP;else:;  BLOCK | for !S in #V:;  LOOP
        for !V in #M:;  LOOP | for !K, !S in enumerate($V):;  LOOP
        for !S, !V in zip(#V, #M):;  LOOP | for !V in (#V, #V):;  LOOP
        !N1 = 0;while !N1 < 3 and $B:;  !N1 += 1;  LOOP
        !N1 = 0;while !N1 < 2:;  !N1 += 1;  LOOP;else:;  BLOCK
        !N1 = 0;while True:;  !N1 += 1;  if !N1 > 2:;    break;  LOOP
        for !V in #A[:2]:;  LOOP | for !V in #D.values():;  LOOP
    """,
    "lists": """
        !L = [$S, $S] | !L = [$S] * 2 | !L = [e * $S for e in $V] | !L = #L | !L = #L[:]
        !L = list($V) | #L.append($S) | #L[$K - 1] = $S | #L[0] *= $S | #L += [$S]
        #L = #L[:2] + [$S] | if len(#L1) > 2:;  #S = #L1.pop() | #L.reverse()
        !A = [$V, $V] | !A = [#V, #V] | !A = [$V] * 2 | !A = #A | !A = list(#A)
        !A = [e * $S for e in #A] | #A.append($V) | #A.append(#V) | #A[$K - 1] = $V
        #A[0][$K] = $S | #A[-1] *= $V | if len(#A1) > 2:;  #V = #A1.pop() | !V = #A[1]
        #A = #A[-2:] + [#V] | #A.insert(0, $V) | #L.extend([$S, $S]) | record(#L, $S)
        #A = #A | record(#A, #V) | #A1[0], #A1[1] = #A1[1], #A1[0]
    """,
    "records": """
        !D = {'a': $V, 'b': #V} | !D = {key: $V for key in 'ab'} | !D = #D
        #D = #D | !D = dict(#D) | #D['a'] = $V | #D['b'] += $V | #D['a'][$K] = $S | !V = #D['b']
        #D.update(b=$V) | !T = (#V, $S) | !T = ($V, $S) | #T = ($V, $S) | !V, !S = #T
        #T[0][$K] *= $S
    """,
    "objects": """
        !O = Box(#V, $S) | !O = Box($V, 0.0) | !O = #O | #O.push($S) | #O.level = $S
        #O.level *= $S | #O.data = $V | #O.data += $V | #O.data[$K] = $S | !V = #O.data
        #O = #O if $B else #O
    """,
    "calls": """
        kick(#V, $S) | kick($V, force=$S) | !S = mix(#V, #V) | !V = row(#M)
        !V = pick(#V, #V, $S) | !V, !S = both(#V, $S) | !T = both($V, $S)
        !V = descend(#V, 2) | row(#M, $K)[$K] = $S | HELPER | HELPER | HELPER
    """,
    "closures": """
        !F = lambda t: t * $S | !F = lambda t, u=$S: np.sin(t + u) | #S = #F($S)
        def !F(t):;  nonlocal #S1;  #S1 = np.sin(#S1) + t * $S;  return #S1 * t
        def !F(t):;  #V[$K] *= t;  return $S | !F = #F if $B else #F | #F($S)
        def !G(w):;  w *= $V | def !G(w):;  nonlocal #V1;  #V1 = w | #G(#V) | #G($V)
    """,
    "shapes": """
        !U = $U | #U = $U | #U1 = #U1 * $U | #U += $S | #U *= $S | #V += $U | #V[:] = $U
        #V *= #U | #S = np.sum(#U) | #S *= np.mean(#U * $U) | !U = #U | #M[$K] = #U
        #U1, #U2 = #U2, #U1 | !V = #U * $V | #V[$I] = #U | #M *= #U
        if $B:;  !U1 = $U;else:;  !U1 = $U | if np.ndim(#U1):;  #U1[0] = $S
    """,
    "library": """
        !V = np.ravel(#V) | !V = #V.astype(float, copy=False) | !V = #V.astype(float)
        !V = np.squeeze(#V[None]) | !M = np.swapaxes(#M, 0, 1) | !V = np.flip(#V)
        !V = np.einsum('ii->i', #M) | !V = np.split(#M, 3)[$K][0] | !V = #V.view()
        !V = np.ascontiguousarray($V) | !V = #M.T.ravel()[:3] | !V = #M.flatten()[:3]
        !V = np.atleast_1d(#V) | !V = #V.real | !M = np.asfortranarray(#M)
        np.fill_diagonal(#M, $V) | #V.sort() | #M.flat[$K] = $S | np.put(#V, $I, $V)
        np.putmask(#V, $V > 0.45, $V) | np.cumsum($V, out=#V) | #V **= 2
        np.add($V, $V, out=#V, where=$V > 0.45) | np.clip($V, 0.11, 0.93, out=#V)
        np.matmul($M, $V, out=#V) | np.sum($M, axis=0, out=#V) | #M1 += #M1.T
        np.subtract.at(#V, $I, $S) | !V = copy.copy(#V) | !A = copy.deepcopy(#A)
        #V[:] = np.broadcast_to(#V[:1], 3) | #V[$K:] *= $S | #V[:$K] = $S
        !V = np.diagonal(#M) * 1.0 | #M[#M > 0.45] *= $S | #M[$I, 1:] = $S
    """,
    "nesting": """
        !Q = [[$V, $V], [#V, #V]] | !Q = [#A, #A] | !Q = [[#V] * 2] * 2 | !A = #Q[-1]
        !Q = [list(e) for e in #Q] | #Q[$K - 1].append($V) | #Q.append(#A)
        #Q[$K - 1][$K - 1] = $V | #Q[0][$K - 1] *= $S | #Q[1][0][$K] = $S | #Q[0] = #A
        #V = #Q[$K - 1][-1] | for !A in #Q[:2]:;  LOOP | !P = [Box(#V, $S), #O]
        !P = [Box(e, $S) for e in #M] | #P.append(Box($V, $S)) | #P[$K - 1].push($S)
        !O = #P[$K - 1] | #P[0].data = #P[1].data | for !O in #P[:2]:;  LOOP
        #P[$K - 1].level += $S | !V, *!A = $V, *#A | #A[:1] = [$V, $V]
        if len(#A1) > 2:;  del #A1[0] | #L.sort() | #A.sort(key=lambda e: e[0] + 0.1)
    """,
    "syntax": """
        #S = (!S := $S) * $S | #V = #V1 * mix(#V1, #V) | #S = #V1[0] * mix(#V1, #V)
        #V1[$K] += mix(#V1, #V) | !S = #V1[$K] = $S | #K1, #V[#K1] = $K, $S
        #S = $B and $S or $S | with np.errstate(all='ignore'):;  BLOCK
        match $K:;  case 0:;    BLOCK;  case 1 if $B:;    BLOCK;  case _:;    BLOCK
        for #K in range(2):;  LOOP | for #S in $V:;  LOOP | for #V in #M:;  LOOP
        if $B:;  !V1 = $V;else:;  !V1 = $V | #S = mix(*[#V, #V]) | assert $S < 1e9
        #S = mix(**{'b': #V, 'a': #V}) | !L = list(map(#F, $V)) | #V[0], #S = $V[1:]
        !F = [lambda t: t * e for e in #V][$K] | #S = max($V) | #S += min($S, $S)
        !L = [mix(e, #V) for e in #M] | if $B and mix(#V, #V) > 0.33:;  BLOCK
        !F = #O.push | !F = functools.partial(nest, n=$K)
        #S = functools.reduce(lambda p, q: p * q + $S, $V)
    """,
}
# Variables made first, so that the statements of a group have something to work on.
STARTS = {
    "aliases": ["!M = $M"],
    "fancy": ["!I = np.array([2, 0, 0])"],
    "lists": ["!A = [$V, $V]", "!L = [$S, $S]"],
    "records": ["!D = {'a': $V, 'b': $V}", "!T = ($V, $S)"],
    "objects": ["!O = Box($V, $S)"],
    "shapes": ["!U = $U"],
    "library": ["!M = $M"],
    "nesting": ["!Q = [[$V, $V], [$V, $V]]", "!P = [Box($V, $S), Box($V, $S)]"],
    "closures": ["!F = lambda t: t * $S"],
}
JUMPS = """
    if $B:;  break | if $B:;  continue | if $B:;  BLOCK;  break
    if $B:;  BLOCK;  continue
"""
# Expressions that appear only in programs that draw on the group.
NEEDS = {"calls": r"\b(mix|nest|row|pick|descend)\(", "branches": r" if "}

# What the result sees of a variable. Unequal weights tell the elements apart.
READINGS = {
    "S": "{}",
    "V": "{} @ WEIGHTS",
    "M": "WEIGHTS @ {} @ c",
    "L": "{0}[0] * sum({0})",
    "A": "{0}[0] @ sum({0})",
    "D": "{0}['a'] @ {0}['b']",
    "T": "{0}[0] @ WEIGHTS * {0}[1]",
    "U": "np.sum({} * WEIGHTS)",
    "Q": "{0}[0][0] @ {0}[-1][-1]",
    "P": "{0}[0].level * {0}[-1].data @ WEIGHTS",
    "O": "{0}.level + {0}.data @ WEIGHTS",
}
HEADER = """import copy
import functools
import math

import numpy as np

WEIGHTS = np.array([0.9, -0.5, 0.7])
"""


def alternatives(text):
    return [part.strip() for part in re.split(r" \| |\n", text) if part.strip()]


class Writer:
    """Writes one module. A scope maps the names that are surely bound to kinds."""

    def __init__(self, rng):
        self.rng = rng
        self.count = 0
        self.helpers = []
        self.groups = rng.sample(list(STATEMENTS), rng.randint(2, 4))
        self.groups += rng.sample(["aliases", "writes", "branches", "loops"], 2)
        self.banned = "|".join(NEEDS[key] for key in NEEDS if key not in self.groups)
        self.growth = rng.choice([0.1, 0.3, 0.6])

    def fresh(self, kind):
        self.count += 1
        return f"{kind.lower()}{self.count}"

    def choose(self, text, scope, banned=None):
        """One of the templates that the scope has the variables for."""
        usable = [
            template
            for template in alternatives(text)
            if set(re.findall("#([A-Z])", template)) <= set(scope.values())
            and not (banned and re.search(banned, template))
        ]
        return self.rng.choice(usable or ["pass"])

    def variable(self, kind, scope):
        names = [name for name in scope if scope[name] == kind]
        # Recent names are favoured, so that statements build on each other.
        return self.rng.choices(names, range(2, len(names) + 2))[0]

    def expression(self, kind, scope, depth):
        chance = 0.15 if kind in "KI" else self.growth
        grow = depth > 0 and self.rng.random() < chance
        template = self.choose(
            (EXPRESSIONS if grow else ATOMS)[kind], scope, self.banned
        )
        return self.fill(template, scope, depth - 1, {}, {})

    def fill(self, template, scope, depth, agreed, defined):
        def replace(hole):
            sign, kind, digit = hole.groups()
            if digit and hole[0] in agreed:
                return agreed[hole[0]]
            if sign == "$":
                text = self.expression(kind, scope, depth)
            elif sign == "#":
                text = self.variable(kind, scope)
            else:
                text = self.fresh(kind)
                defined[text] = kind
            agreed[hole[0]] = text
            return text

        return HOLE.sub(replace, template)

    def block(self, scope, size, level, result, in_loop=False):
        lines = []
        for _ in range(size):
            lines += self.statement(scope, level, result, in_loop)
        return lines

    def statement(self, scope, level, result, in_loop):
        if in_loop and level < 3 and self.rng.random() < 0.2:
            template = self.choose(JUMPS, scope)
        else:
            text = STATEMENTS[self.rng.choice(self.groups)]
            template = self.choose(text, scope, level >= 2 and "BLOCK|LOOP|HELPER")
        if template == "HELPER":
            template = self.helper()
        lines, agreed, defined = [], {}, {}
        for line in template.split(";"):
            word = line.strip()
            indent = "  " * (len(line) - len(word))
            if word in ("BLOCK", "LOOP"):
                inner = scope | defined if word == "LOOP" else dict(scope)
                size, looping = self.rng.randint(1, 3), in_loop or word == "LOOP"
                new = self.block(inner, size, level + 1, result, looping)
            elif word == "RETURN":
                new = [f"return {result(scope)}"]
            else:
                new = [self.fill(word, scope, 2, agreed, defined)]
            lines += [indent + each for each in new]
        if "LOOP" not in template:
            scope.update(defined)
        return lines

    def helper(self):
        """Add a random function to the module, and return a template that calls it."""
        name, kinds = self.fresh("helper"), ["V", "S", self.rng.choice("VVM")]
        scope = {self.fresh(kind): kind for kind in kinds}
        returns = self.rng.choice(["S", "V", "VS", "VV"])

        def result(scope):
            return ", ".join(self.expression(kind, scope, 1) for kind in returns)

        head = f"def {name}({', '.join(scope)}):"
        body = self.block(scope, self.rng.randint(1, 3), 1, result)
        self.helpers.append(function(head, [*body, f"return {result(scope)}"]))
        targets = ", ".join(f"!{kind}" for kind in returns)
        call = f"{name}({', '.join(f'${kind}' for kind in kinds)})"
        return f"{targets} = {call}" + f";#S += np.sum({call}[0])" * (
            len(returns) == 2 and self.rng.random() < 0.5
        )

    def total(self, scope):
        # Some variables stay unread, to leave the optimiser dead code to remove.
        terms = [
            READINGS[kind].format(name)
            for name, kind in scope.items()
            if kind in READINGS and self.rng.random() < 0.6
        ]
        return " + ".join(terms or ["x[0]"])

    def module(self):
        scope = {"c": "V", "x": "V"}
        form = self.rng.choice(["{}"] * 6 + ["$V * ({})", "$V, {}", "#V", "#V, #V"])

        def result(scope):
            return self.fill(form, scope, 1, {}, {}).format(self.total(scope))

        lines = []
        starts = [line for group in self.groups for line in STARTS.get(group, ())]
        starts = [line for line in starts if self.rng.random() < 0.7]
        for start in ["!S = $S", "!V = x * $V", *dict.fromkeys(starts)]:
            defined = {}
            lines.append(self.fill(start, scope, 1, {}, defined))
            scope.update(defined)
        lines += self.block(scope, self.rng.randint(2, 6), 0, result)
        main = function("def f(x, c):", [*lines, f"return {result(scope)}"])
        text = "\n\n".join([*self.helpers, main])
        used = [
            code for name, code in LIBRARY.items() if re.search(rf"\b{name}\b", text)
        ]
        return "\n".join([HEADER, *used, "", text])


def function(head, lines):
    return head + "\n" + textwrap.indent("\n".join(lines), "    ") + "\n"


@dataclass(frozen=True)
class Program:
    source: str
    x: tuple
    c: tuple

    @property
    def args(self):
        return np.array(self.x), np.array(self.c)

    def __repr__(self):
        return f"{self.source}\n# x = {self.x}, c = {self.c}"


def program(seed):
    rng = random.Random(seed)
    x, c = (tuple(round(rng.uniform(-0.4, 1.3), 5) for _ in range(3)) for _ in "xc")
    return Program(Writer(rng).module(), x, c)


def programs(salt):
    """A strategy. The salt keeps searches apart, as Hypothesis favours some integers."""
    return st.integers(0, 2**64).map(lambda number: program(f"{salt}/{number}"))
