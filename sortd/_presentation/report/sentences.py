"""The paragraphs of a report."""

from sortd._models.held_tree import state_of
from sortd._models.saved_parameters import is_chosen
from sortd._presentation.report.cards import Sample
from sortd._presentation.report.selection import MOST_EXAMPLE_COLUMNS, Selection
from sortd._presentation.report.subject import Subject
from sortd._sets.rashomon_set import base_schema
from sortd._support.messages import APPROXIMATE, counted, percent, printable, quoted

_ENDINGS = {
    "bound": "These are all the trees within the chosen distance of the best.",
    "count": "The list was cut there; the trees that follow are no better.",
    "exhausted": "These are all the trees there are.",
}


def lead(subject: Subject, sample: Sample) -> str:
    kind, findings, rows = printable(subject.kind.description), subject.findings, sample.table.rows
    columns = counted(len(base_schema(subject.model.rashomon_set_).columns), "variable")
    source = f" in {quoted(subject.source)}" if subject.source else ""
    text = f"The trees on this page predict {subject.target_text} ({kind}) from {columns}{source}."
    if not subject.model.rashomon_set_.is_exact:
        text += f" {APPROXIMATE}"
    if getattr(subject.model, "class_weight", None) is not None:
        text += " Their classes were weighted, so a leaf may predict one that few of its rows have."
    if findings is None:
        how = ", and every share and average is by the rows' weights" if sample.is_weighted else ""
        return f"{text} They are measured on {counted(rows, 'row')}{how}."
    return f"{text} They were learned from {rows:,} training rows."


def reason(subject: Subject) -> str:
    model = subject.model
    if subject.findings:
        return subject.findings.reason
    if is_chosen(model):
        return f"{_chooser(subject)} chose this tree. Trees that it passed over may fit better."
    if state_of(model).is_chosen:
        return "This tree was chosen for the model."
    return "Of all the trees that were searched, this one has the best balance of error and size."


def _chooser(subject: Subject) -> str:
    return str(getattr(subject.model.objective, "name", "")).rpartition(".")[2]


def verdict(subject: Subject, sample: Sample) -> str:
    """How well the recommended tree does."""
    if subject.findings:
        return _on_test_rows(subject)
    the = "By weight, the" if sample.is_weighted else "The"
    text = f"{the} recommended tree {sample.verdict(sample.reach(subject.recommended)[1])}"
    return f"{text} If the tree was learned from these rows, expect it to do worse on new ones."


def _on_test_rows(subject: Subject) -> str:
    assert subject.findings is not None
    score, low, high = subject.findings.scores.iloc[0][["score", "low", "high"]]
    rows = f"the {len(subject.findings.test[1]):,} test rows, which played no part in any choice"
    result = subject.kind.wording.achieves
    return (
        f"The recommended tree {result.format(percent(score))} {rows}. On other rows like them, "
        f"expect {percent(low)} to {percent(high)}."
    )


def about_set(subject: Subject) -> str:
    trees, space = subject.model.rashomon_set_, subject.space
    if is_chosen(subject.model):
        return f"This is the one tree that {_chooser(subject)} chose."
    limits = " and ".join(map(repr, space.constraints))
    among = f", among those that meet {limits} on the training rows" if limits else ""
    start = "Many trees are often nearly as good as the best. The search listed"
    size, depth = counted(trees.size, "tree"), counted(space.max_depth, "question")
    if not trees.is_exact:
        return (
            f"{start} {size} with at most {depth} on any path, numbered from 0, the best of them. "
            f"{APPROXIMATE} All that this page says is about the trees that were listed."
        )
    early = f"The search was stopped early ({trees.stop_reason}), but these are truly the best."
    return (
        f"{start} the best {size} with at most {depth} on any path{among}. "
        f"{_ENDINGS.get(trees.stop_reason, early)} They are numbered from 0, the best."
    )


def coverage(subject: Subject, selection: Selection) -> str:
    first = "trees that really differ" if subject.findings else "the best trees"
    most_used = f" on the {MOST_EXAMPLE_COLUMNS} most used variables"
    some = "" if selection.has_all_examples else most_used
    return (
        f"The charts cover all {subject.model.rashomon_set_.size:,} trees. The list holds {first}, "
        f"those that none beats in the chart, and an example for each filter{some}. Trees that "
        "predict the same for every row share one line. “Equivalent” counts the others that do so "
        f"among the best {selection.compared:,}."
    )


def about_importance(sample: Sample) -> str:
    error = sample.loss.name
    return (
        f"A variable matters if the {error} rises when its values are shuffled. The bar spans that "
        "rise over all the good trees, and the dot is its average, in percentage points. A bar "
        "clear of the zero line means that every one of them needs the variable."
    )
