"""The program that draws charts. Each line of its input is a chart, and it answers each with a line, both in JSON."""

from __future__ import annotations

import faulthandler
import json
import os
import sys


def main(seconds: float) -> None:
    # Whatever the renderer prints must not pass for an answer.
    answers = os.fdopen(os.dup(1), "w", encoding="ascii")
    os.dup2(2, 1)
    import vl_convert

    for line in sys.stdin.buffer:
        # If the parent is killed, nobody else would end a drawing that hangs.
        faulthandler.dump_traceback_later(2 * seconds, exit=True)
        try:
            answer = {"svg": vl_convert.vegalite_to_svg(json.loads(line), allowed_base_urls=[])}
        except ValueError as error:
            answer = {"error": str(error)}
        faulthandler.cancel_dump_traceback_later()
        print(json.dumps(answer), file=answers, flush=True)


if __name__ == "__main__":
    main(float(sys.argv[1]))
