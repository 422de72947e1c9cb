"""Random programs `f(x, c)` that mix arithmetic, control flow, aliasing and calls.

Programs come from a typed grammar of templates. In a template, `$V` is any
expression of kind V, `#V` a variable in scope and `!V` a new variable. A digit makes
holes agree: every `#V1` of a template is one name. A line `BLOCK` or `LOOP` stands
for nested statements. The kinds:

    S scalar     V vector of 3    M 3x3 matrix    K int in 0..2    I three such ints
    B condition  L list of S      A list of V     D dict of V      T tuple (V, S)
    O Box        F function of S  G function that writes a V       N loop counter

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
        np.trace($M) | #V[1:] @ #V[:2] | (len(#L) * $S) | $V.max()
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
        record(#A, #V) | #A1[0], #A1[1] = #A1[1], #A1[0]
    """,
    "records": """
        !D = {'a': $V, 'b': #V} | !D = {key: $V for key in 'ab'} | !D = #D
        !D = dict(#D) | #D['a'] = $V | #D['b'] += $V | #D['a'][$K] = $S | !V = #D['b']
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
    "O": "{0}.level + {0}.data @ WEIGHTS",
}
HEADER = """import math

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
        self.groups = ["arithmetic", *rng.sample(list(STATEMENTS), rng.randint(2, 5))]
        if rng.random() < 0.5:
            self.groups.append("writes")
        self.depth = rng.choice([1, 1, 2])

    def fresh(self, kind):
        self.count += 1
        return f"{kind.lower()}{self.count}"

    def choose(self, text, scope):
        """One of the templates that the scope has the variables for, if any."""
        absent = [pattern for key, pattern in NEEDS.items() if key not in self.groups]
        usable = [
            template
            for template in alternatives(text)
            if set(re.findall("#([A-Z])", template)) <= set(scope.values())
        ]
        self.rng.shuffle(usable)
        for template in usable:
            if text in STATEMENTS.values() or not any(
                re.search(pattern, template) for pattern in absent
            ):
                return template
        return None

    def variable(self, kind, scope):
        names = [name for name in scope if scope[name] == kind]
        # Recent names are favoured, so that statements build on each other.
        return self.rng.choices(names, range(2, len(names) + 2))[0]

    def expression(self, kind, scope, depth):
        chance = 0.15 if kind in "KI" else 0.6
        grow = depth > 0 and self.rng.random() < chance
        template = self.choose((EXPRESSIONS if grow else ATOMS)[kind], scope)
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
        groups = self.groups
        if level >= 2:
            groups = [name for name in groups if name not in ("branches", "loops")]
        jump = in_loop and level < 3 and self.rng.random() < 0.2
        text = JUMPS if jump else STATEMENTS[self.rng.choice(groups)]
        template = self.choose(text, scope)
        if template == "HELPER":
            template = self.helper() if level < 2 else "kick(#V, $S)"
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
                new = [self.fill(word, scope, self.depth, agreed, defined)]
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
        for start in ("!S = $S", "!V = x * $V", "!M = $M")[: self.rng.randint(2, 3)]:
            defined = {}
            lines.append(self.fill(start, scope, 1, {}, defined))
            scope.update(defined)
        lines += self.block(scope, self.rng.randint(3, 9), 0, result)
        main = function("def f(x, c):", [*lines, f"return {result(scope)}"])
        text = "\n\n".join([*self.helpers, main])
        used = [code for name, code in LIBRARY.items() if f"{name}(" in text]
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
