"""The paragraphs of a report."""

from sortd._models.held_tree import state_of
from sortd._models.saved_parameters import is_chosen
from sortd._presentation.report.cards import Sample
from sortd._presentation.report.measuring import Measuring
from sortd._presentation.report.selection import MOST_EXAMPLE_COLUMNS, Selection
from sortd._presentation.report.subject import Subject
from sortd._sets.rashomon_set import base_schema, margin_of
from sortd._sets.tree import flat
from sortd._support.messages import (
    APPROXIMATE,
    counted,
    leaf_count,
    number,
    percent,
    printable,
    quoted,
)

_ENDINGS = {
    "bound": "These are all the trees within the chosen distance of the best.",
    "count": "The list was cut there; the trees that follow are no better.",
    "exhausted": "These are all the trees there are.",
}


def lead(subject: Subject, sample: Sample) -> str:
    findings, rows = subject.findings, sample.table.rows
    columns = counted(len(base_schema(subject.model.rashomon_set_).columns), "variable")
    source = f" in {quoted(subject.source)}" if subject.source else ""
    job = subject.filled(subject.kind.wording.lead)
    text = f"The trees on this page {job} from {columns}{source}."
    if not subject.model.rashomon_set_.is_exact:
        text += f" {APPROXIMATE}"
    if getattr(subject.model, "class_weight", None) is not None:
        text += " Their classes were weighted, so a leaf may predict one that few of its rows have."
    if findings is None:
        how = ", and every share and average is by the rows' weights" if sample.is_weighted else ""
        return f"{text} They are measured on {counted(rows, 'row')}{how}."
    return (
        f"{text} They were learned from {rows:,} training rows. The test rows are "
        f"{printable(findings.holdout)}."
    )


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


def verdict(subject: Subject, sample: Sample, measuring: Measuring) -> str:
    """How well the recommended tree does."""
    if (findings := subject.findings) and (judge := subject.kind.judge()):
        rows = f"the {len(findings.test[1]):,} test rows, which played no part in any choice"
        verdict = judge.verdict(findings.scores, rows)
        return f"The recommended tree {verdict} {findings.test_gap}".rstrip()
    the = "By weight, the" if sample.is_weighted else "The"
    reached, predicted = sample.reach(subject.recommended)
    text = usual = f"{the} recommended tree {sample.verdict(predicted)}"
    if measuring.adds_loss:
        shown = percent if measuring.loss.unit == 1 else number
        own = shown(measuring.mean_loss(reached, flat(subject.recommended).predicted))
        text = f"The trees were fitted for the {measuring.loss.name}, where lower is better. "
        text += f"{the} recommended tree has {own} on these rows."
        if (plain := measuring.loss_of_one_guess()) is not None:
            text += f" The best single prediction for all of them would have {shown(plain)}."
        # Accuracy is still of interest, unless other columns than the target decide the loss.
        text += f" {usual}" if subject.kind.class_list and not measuring.needs_row_data else ""
    if measuring.why_not_own:
        text += f" {_what_is_shown(measuring)}"
    return f"{text} If the tree was learned from these rows, expect it to do worse on new ones."


def _what_is_shown(measuring: Measuring) -> str:
    return (
        f"This page shows the {measuring.loss.name} and measures like it, which need not be what "
        f"the trees were fitted for. {printable(measuring.why_not_own)}"
    )


def about_simplicity(subject: Subject) -> str:
    if (findings := subject.findings) is None or findings.simplicity is None:
        return ""
    is_fair = any(tree == findings.recommended for tree, _ in findings.others)
    unlimited = " These trees are under no limit on the gap between groups." * is_fair
    return findings.about_simplicity + unlimited


def noise(subject: Subject) -> str:
    """How `explore` has chosen the set's margin."""
    trees, chosen = subject.model.rashomon_set_, subject.model.rashomon_margin
    if subject.findings is None or chosen is None:
        return ""
    text = (
        f"The set's margin is {chosen:g} above the best objective, which is the training loss plus "
        "a price for each leaf. The margin is one standard error of that loss, so the data can "
        "hardly tell trees within it apart."
    )
    if trees.stop_reason in ("bound", "exhausted"):
        return text
    return f"{text} The list ends sooner, {margin_of(trees):.2g} above the best objective."


def about_set(subject: Subject) -> str:
    trees, space = subject.model.rashomon_set_, subject.space
    if is_chosen(subject.model):
        return f"This is the one tree that {_chooser(subject)} chose."
    limits = " and ".join(map(repr, space.constraints))
    among = f", among those that meet {limits} on the training rows" if limits else ""
    if rules := _rules_in_words(subject):
        among += f". {rules}"
    start = "Many trees are often nearly as good as the best. The search listed"
    size, depth = counted(trees.size, "tree"), "any number of questions on a path"
    if space.max_depth is not None:
        depth = f"at most {counted(space.max_depth, 'question')} on any path"
    if not trees.is_exact:
        return (
            f"{start} {size} with {depth}, numbered from 0, the best of them. "
            f"{APPROXIMATE} All that this page says is about the trees that were listed."
        )
    early = f"The search was stopped early ({trees.stop_reason}), but these are truly the best."
    return (
        f"{start} the best {size} with {depth}{among}. "
        f"{_ENDINGS.get(trees.stop_reason, early)} They are numbered from 0, the best. "
        f"{noise(subject)}"
    ).rstrip()


def _rules_in_words(subject: Subject) -> str:
    columns = base_schema(subject.model.rashomon_set_).columns
    rules = subject.space.rules.on(columns)
    parts = [
        f"has at most {leaf_count(rules.max_leaves)}" if rules.max_leaves else "",
        f"uses at most {counted(rules.max_columns, 'variable')}" if rules.max_columns else "",
    ]
    if top := rules.skeleton:
        first, more = quoted(columns[int(top.column)]), top.yes or top.no
        parts.append(f"asks about {first} first{', and goes on as prescribed' if more else ''}")
    classes = subject.kind.class_list
    what = f"the prediction of {quoted(classes[-1])}" if classes else "its prediction"
    for direction, verb in ((1, "lowers"), (-1, "raises")):
        if names := [quoted(columns[j]) for j, own in rules.directions.items() if own == direction]:
            parts.append(f"never {verb} {what} for a higher {' or '.join(names)}")
    return f"By the rules that were set, each tree {'; '.join(filter(None, parts))}" * any(parts)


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


def margin(subject: Subject) -> str:
    """How far the set reaches, which is as far as any claim about all its trees holds."""
    trees = subject.model.rashomon_set_
    return (
        f"The listed trees lie within {margin_of(trees):.3g} of the best objective, "
        f"{trees[0].objective:.4g}; a tree beyond that margin may do without it."
    )


def held_part(subject: Subject, held: int) -> str:
    """Which trees the two tools answer for, where the reader might expect others."""
    size, parts = subject.model.rashomon_set_.size, []
    if subject.findings and subject.findings.others:
        parts.append(
            "The trees in this tool were searched without any limit on the gap between groups, "
            "so their gaps may be far wider than those of the fair trees above."
        )
    if subject.findings and subject.recommended not in subject.model.rashomon_set_:
        parts.append("The recommended tree is from another search, so this tool does not count it.")
    if held < size:
        parts.append(
            f"To stay small, this page holds only the best {held:,} of the {size:,} trees, and "
            "this tool answers for those. The library and the sortd command answer for them all."
        )
    return " ".join(parts)


def about_importance(subject: Subject, measuring: Measuring) -> str:
    loss = measuring.loss
    name, unit = loss.share_name or loss.name, "" if loss.unit is None else ", in percentage points"
    rows, doubt = " on the training rows" if subject.findings else "", ""
    if subject.findings and subject.recommended.n_leaves == 1:
        doubt = " The recommended tree needs no variable, so any rise here may be chance."
    return (
        f"A variable matters if the {name}{rows} rises when its values are shuffled. The bar spans "
        f"that rise over all the good trees, and the dot is its average{unit}. A bar clear of the "
        f"zero line means that every one of them needs the variable. {margin(subject)}{doubt}"
    )
