"""A program that parses an SPSS file or a SAS transport file, for `isolation.parse`."""

import os
import pickle
import sys


def main() -> None:
    import pyreadstat

    function, path, options = pickle.load(sys.stdin.buffer)
    with os.fdopen(os.dup(1), "wb") as output:
        os.dup2(2, 1)  # The parser prints some of its complaints.
        frame, facts = getattr(pyreadstat, function)(path, **options)
        pickle.dump((frame, facts.variable_value_labels, facts.variable_measure), output)


if __name__ == "__main__":
    main()
