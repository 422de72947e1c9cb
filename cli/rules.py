"""`s2sad rules`."""

from __future__ import annotations

import argparse
import difflib

from s2s_ad.errors import refuse
from s2s_ad.rules import describe


def run(options: argparse.Namespace) -> int:
    rules = describe.public_rules()
    if options.markdown:
        print(describe.reference_page(), end="")
    elif options.name is None:
        width = max(map(len, rules))
        for name in sorted(rules):
            print(f"{name:{width}}  {describe.modes(rules[name])}")
    elif found := describe.find_public(options.name):
        print(describe.formulas(*found))
    else:
        near = difflib.get_close_matches(options.name, rules)
        remedy = f"did you mean {' or '.join(near)}?" if near else "see `s2sad rules`"
        raise refuse(None, f"there is no rule for `{options.name}`", remedy)
    return 0
