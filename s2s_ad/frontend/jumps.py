"""Taking `return`, `break` and `continue` out of a statement that runs as written.

Each becomes a note of which jump was reached, and the jumps follow the statement.
"""

from __future__ import annotations

import ast
import copy

JUMP, RETURNED = "jump", "returned_value"


def with_jumps_after(
    node: ast.stmt, suffix: str
) -> tuple[list[ast.stmt], list[str]] | None:
    """Statements that do the same, and the variables that they add.

    Only a jump that ends its block is moved, since nothing would run after it anyway.
    """
    flag, held = JUMP + suffix, RETURNED + suffix
    moved: list[ast.stmt] = []

    def parsed(text: str, like: ast.stmt) -> ast.stmt:
        statement = ast.parse(text).body[0]
        for each in ast.walk(statement):
            ast.copy_location(each, like)
        return statement

    def visit(block: list[ast.stmt], early: bool) -> None:
        """`early` says that a returned expression has to be evaluated where it stands."""
        match block[-1] if block else None:
            case ast.Return() | ast.Break() | ast.Continue() as found:
                jump: ast.stmt = found
                block[-1:] = [parsed(f"{flag} = {len(moved) + 1}", jump)]
                if isinstance(jump, ast.Return) and jump.value and early:
                    block.insert(
                        -1, parsed(f"{held} = {ast.unparse(jump.value)}", jump)
                    )
                    jump = parsed(f"return {held}", jump)
                test = parsed(f"if {flag} == {len(moved) + 1}: pass", jump)
                assert isinstance(test, ast.If)
                test.body = [jump]
                moved.append(test)
            case ast.If(body=then, orelse=otherwise):
                visit(then, early)
                visit(otherwise, early)
            case ast.With(body=body):
                visit(body, True)
            case ast.Try() as attempt:
                visit(
                    attempt.orelse or attempt.body,
                    early or bool(attempt.finalbody) or not attempt.orelse,
                )
                for handler in attempt.handlers:
                    visit(
                        handler.body, early or bool(handler.name or attempt.finalbody)
                    )

    rewritten = [copy.deepcopy(node)]
    visit(rewritten, False)
    if not moved:
        return None
    return [
        parsed(f"{flag} = 0", node),
        parsed(f"{held} = None", node),
        *rewritten,
        *moved,
    ], [flag, held]
