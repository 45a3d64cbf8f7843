"""What the numbers in a forest mean to the user."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from sortd import _core, _pickles
from sortd._sets.coding import ClassCoding, NumberCoding, ShareCoding, VectorCoding
from sortd._sets.own_loss import OwnLoss
from sortd._support import messages
from sortd._support.stable_names import pickled
from sortd._tables.column import Column
from sortd._tables.cut_tests import CutTests, Run
from sortd._tables.encoding import MissingValues, encode, places_of
from sortd._tables.features import Feature, Missing, from_record, to_record
from sortd._tables.table import Table, as_table, column_position
from sortd.targets import Target

_OUTPUTS = ("prediction", "probability")


@dataclass(frozen=True, eq=False)
class Schema:
    columns: tuple[str, ...]
    # If False, the names are made up and columns go by position.
    is_named: bool
    # `all_features` is all that the binarizer makes. `features` is what the forest's indices refer
    # to: some of those, or the tests of a set over every cutpoint.
    all_features: tuple[Feature, ...]
    features: tuple[Feature, ...] | CutTests
    target: Target
    # The cost that is an objective of 1.
    unit: int
    # False if the set may lack trees. A tree by itself does not keep this.
    is_exact: bool = True
    # For a target with several outputs, the predictions that the labels refer to.
    vectors: NDArray[np.float64] | None = None
    own_loss: OwnLoss = field(default_factory=OwnLoss)
    # Under constraints, the whole set as it was listed. A pickle leaves it out.
    qualifying: _core.Forest | None = None

    @cached_property
    def coding(self) -> NumberCoding:
        target = self.target
        if self.vectors is None:
            # Until its vectors are filled in, a target with outputs has any numbers as labels.
            is_class = target.class_list and not target.outputs
            return ClassCoding(target) if is_class else NumberCoding()
        if target.class_list:
            return ShareCoding(self.vectors, target)
        return VectorCoding(self.vectors, target.outputs)

    @property
    def has_probabilities(self) -> bool:
        return bool(self.target.class_list and self.target.outputs)

    def asks_for_probabilities(self, output: object) -> bool:
        """Checks the argument `output` of the exports and of `votes`."""
        if output not in _OUTPUTS:
            raise ValueError(messages.unknown("output", output, _OUTPUTS))
        if output == "probability" and not self.has_probabilities:
            raise ValueError(
                "These trees hold no probabilities. Fit a classifier with the objective 'log-loss' "
                "or 'brier' for trees that do."
            )
        return output == "probability"

    def has_task_of(self, other: "Schema") -> bool:
        own, others = self.target, other.target
        return own.task == others.task and tuple(own.outputs) == tuple(others.outputs)

    def has_target_of(self, other: "Schema") -> bool:
        return self.has_task_of(other) and self.target.class_list == other.target.class_list

    def encode(self, X: Any, features: Sequence[Feature], warns: bool = True) -> NDArray[np.uint8]:
        """The values of some features on these rows."""
        table, unexpected = as_table(X), MissingValues()
        values = encode(features, table, self._goes_by_name(table), unexpected)
        unexpected.warn(None if warns else ())
        return values

    def tested(
        self, X: Any, unexpected: MissingValues | None = None
    ) -> NDArray[np.uint8] | _core.Ranks:
        """These rows as the core takes them, to apply a forest to."""
        table = as_table(X)
        by_name, unexpected = self._goes_by_name(table), unexpected or MissingValues()
        if isinstance(self.features, CutTests):
            return _core.Ranks(*self.features.ranks(table, by_name, unexpected))
        return encode(self.features, table, by_name, unexpected)

    def raw_column(self, table: Table, column: Column, may_lack: bool = False) -> Any:
        """One column of a raw table. If it `may_lack` that, all its values are then missing."""
        if may_lack and self._goes_by_name(table) and column.name not in table.places:
            return np.full(table.rows, None)
        return table.column(self.place_in(table, column))

    def place_in(self, table: Table, column: Column) -> int:
        return places_of([Missing(column)], table, self._goes_by_name(table))[0]

    def warn_of_missing(self, unexpected: MissingValues, forest: _core.Forest) -> None:
        if unexpected.columns:
            unexpected.warn(set(self.positions_tested_by(forest)))

    def positions_tested_by(self, forest: _core.Forest) -> list[int]:
        """The positions of the columns that some tree of the forest tests."""
        positions = self.by_feature(lambda feature: feature.column.position)
        return list(np.unique(positions[forest.tested_features() > 0]).tolist())

    def _goes_by_name(self, table: Table) -> bool:
        """Columns are found by name if both tables have names, and else by position."""
        by_name = self.is_named and table.is_named
        found, fitted = len(table.names), len(self.columns)
        if not by_name and found != fitted:
            raise ValueError(f"X has {found} columns, but the trees were fitted on {fitted}.")
        return by_name

    @property
    def cut_everywhere(self) -> tuple[Feature, ...]:
        """The tests that were searched at every cutpoint, each without its threshold."""
        return tuple(run.test for run in self._runs if run.thresholds is not None)

    @property
    def known_tests(self) -> tuple[Feature, ...]:
        """The binarizer's tests, and one for each run of tests in a set over every cutpoint."""
        return (*self.all_features, *(run.test for run in self._runs))

    @property
    def _runs(self) -> Sequence[Run]:
        return self.features.runs if isinstance(self.features, CutTests) else ()

    @property
    def tested_columns(self) -> list[Column]:
        return list({test.column.position: test.column for test in self.known_tests}.values())

    def by_feature(self, number_of: Callable[[Feature], int]) -> NDArray[np.intp]:
        """A number for each of the forest's features. It must not depend on a threshold."""
        if isinstance(self.features, CutTests):
            return self.features.by_run([number_of(run.test) for run in self.features.runs])
        return np.array(list(map(number_of, self.features)), dtype=np.intp)

    @cached_property
    def _lookup(self) -> "_Lookup":
        return _Lookup(self)

    def __reduce__(self) -> tuple[Any, ...]:
        """Trees share their schema, in a pickle too."""
        own, thresholds = self.features, None
        if isinstance(own, CutTests):
            thresholds = [run.thresholds for run in own.runs]
            own = tuple(run.test for run in own.runs)
        plain = {item.name: getattr(self, item.name) for item in fields(self)}
        del plain["qualifying"]
        plain |= {"features": own, "thresholds": thresholds, "own_loss": self.own_loss.to_record()}
        record = _pickles.record(plain, all_features=to_record, features=to_record)
        return schema_from_record, (record,)

    def feature_named(self, name: object) -> list[int]:
        """The forest's features that a column's name or position, or a test's name, stands for."""
        lookup = self._lookup
        if (position := column_position(name, lookup.positions)) is not None:
            return lookup.of_column[position]
        if not isinstance(name, str) or name not in lookup.tests:
            raise ValueError(messages.unknown("feature", name, [*self.columns, *lookup.tests]))
        return lookup.of_test.get(name, [])

    def position_of(self, column: object) -> int:
        """The position of a column that is given by name or position."""
        if (position := column_position(column, self._lookup.positions)) is None:
            raise ValueError(messages.unknown("column", column, self.columns))
        return position

    def places_of(self, test: Feature) -> list[int]:
        """Where the forest's features have a test. A skeleton's own may be there twice."""
        if isinstance(self.features, CutTests):
            return list(self.features.places_of(test))
        return [place for place, own in enumerate(self.features) if own == test]

    def column_of(self, name: object) -> str:
        """The column of something that `feature_named` has accepted."""
        if isinstance(name, str) and name not in self._lookup.positions:
            return self._lookup.tests[name].column.name
        return self.columns[column_position(name, self._lookup.positions) or 0]

    def binary_feature(self, key: int | str) -> Feature:
        """One of the binarizer's features, by index or name."""
        if isinstance(key, int | np.integer) and 0 <= key < len(self.all_features):
            return self.all_features[key]
        if key not in self._lookup.tests:
            raise ValueError(messages.unknown("binary feature", key, self._lookup.tests))
        return self._lookup.tests[str(key)]

    def mask(self, names: Iterable[object]) -> NDArray[np.uint8]:
        """For each of the forest's features, whether one of the names stands for it."""
        mask = np.zeros(len(self.features), dtype=np.uint8)
        for name in names:
            mask[self.feature_named(name)] = 1
        return mask


@pickled
def schema_from_record(record: dict[str, Any]) -> Schema:
    own = _pickles.opened("schema", record, all_features=from_record, features=from_record)
    if (thresholds := own.pop("thresholds")) is not None:
        own["features"] = CutTests(list(map(Run, own["features"], thresholds)))
    return Schema(**own | {"own_loss": OwnLoss.from_record(own.get("own_loss"))})


class _Lookup:
    """Finds columns and tests by name without a scan."""

    def __init__(self, schema: Schema) -> None:
        self.positions = {name: position for position, name in enumerate(schema.columns)}
        self._schema = schema
        # Places among the forest's features.
        self.of_column: list[list[int]] = [[] for _ in schema.columns]
        for place, position in enumerate(schema.by_feature(lambda f: f.column.position).tolist()):
            self.of_column[position].append(place)

    @cached_property
    def tests(self) -> dict[str, Feature]:
        tests: dict[str, Feature] = {}
        for feature in (*self._schema.all_features, *self._schema.features):
            tests.setdefault(feature.name, feature)
        return tests

    @cached_property
    def of_test(self) -> dict[str, list[int]]:
        places: dict[str, list[int]] = {}
        for place, feature in enumerate(self._schema.features):
            places.setdefault(feature.name, []).append(place)
        return places
