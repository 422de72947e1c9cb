"""Running the fenced blocks of a page in order, in one folder.

- A `python` block whose first line is `# name.py` is saved under that name.
- One that starts with an import is run. An `output` block after it is what it prints.
- In a `console` block, each `$ s2sad ...` or `$ python name.py` is run, and the lines
  under it are what it prints.

In quoted output, a line of `...` stands for any lines. To bring all quoted output up to
date: S2SAD_REFRESH=1 pytest tests/test_docs.py
"""

import difflib
import re
import runpy
import shlex
from pathlib import Path

_BLOCK = re.compile(r"^```(\w*)\n(.*?)^```$", re.S | re.M)
_FILE_NAME = re.compile(r"# (\w+\.py)\n")


def blocks(text, language):
    return [block[2] for block in _BLOCK.finditer(text) if block[1] == language]


def has_examples(text):
    return bool(blocks(text, "console")) or any(
        block.startswith(("import ", "from ")) for block in blocks(text, "python")
    )


def as_it_runs(text, s2sad, capsys):
    """The page with its quoted output replaced by what its examples print today."""
    printed = ""

    def python(path):
        runpy.run_path(str(Path(path).resolve()), run_name="__main__")
        return capsys.readouterr().out

    def command(match):
        program, *arguments = shlex.split(match[1].replace("\\\n", ""), comments=True)
        if program == "python" and len(arguments) == 1:
            return f"$ {match[1]}\n" + excerpts(match[2], python(arguments[0]))
        if program != "s2sad":
            return match[0]
        run = s2sad(*arguments)
        assert run.status == 0 or match[2], f"{match[1]}\n{run.err}"
        shown = run.out + run.err * bool(run.status)
        return f"$ {match[1]}\n" + excerpts(match[2], shown)

    def block(match):
        nonlocal printed
        language, body = match.groups()
        if language == "python" and (name := _FILE_NAME.match(body)):
            Path(name[1]).write_text(body)
        elif language == "python" and body.startswith(("import ", "from ")):
            Path(path := f"example_{match.start()}.py").write_text(body)
            printed = python(path)
        elif language == "output":
            body = excerpts(body, printed)
        elif language == "console":
            pattern = r"^\$ ((?:.*\\\n)*.*)\n((?:(?!\$ ).*\n)*)"
            body = re.sub(pattern, command, body, flags=re.M)
        return f"```{language}\n{body}```"

    return _BLOCK.sub(block, text)


def excerpts(quoted, actual):
    """The parts of the actual output that the quoted parts are most like."""
    lines, parts = actual.splitlines(), re.split(r"^\.\.\.\n", quoted, flags=re.M)
    found, end = [], 0
    for number, part in enumerate(parts):
        first, last = number == 0, number == len(parts) - 1
        if wanted := part.splitlines():
            start = end if first else _nearest(wanted[0], lines, end)
            if last:
                end = len(lines)
            elif lines[start : start + len(wanted)] == wanted:
                end = start + len(wanted)
            else:
                end = _nearest(wanted[-1], lines, start) + 1
            part = "".join(f"{line}\n" for line in lines[start:end])
        found.append(part)
    return "...\n".join(found) if quoted else actual


def _nearest(line, lines, start):
    return max(
        range(start, len(lines)),
        key=lambda i: difflib.SequenceMatcher(None, line, lines[i]).ratio(),
        default=start,
    )
