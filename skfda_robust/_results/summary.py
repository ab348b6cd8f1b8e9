"""Say in a few lines what a fit chose."""

import html
from collections.abc import Iterator

import numpy as np

from skfda_robust._fitting.candidates import levels_of
from skfda_robust._fitting.fitted import Fitted
from skfda_robust._inputs.table import listed

_MOST_LABELS = 60


class Summary(str):
    """Text that shows itself unquoted, at a prompt and in a notebook."""

    __slots__ = ()

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f'<pre style="white-space: pre-wrap">{html.escape(self)}</pre>'


def summarise(fitted: Fitted) -> Summary:
    """Describe the fit."""
    names = type(fitted.branches[0].component).__name__, type(fitted.branches[0].model).__name__
    title = "{} with {}, fitted on {} samples".format(*names, fitted.roster.used.sum())
    return Summary("\n".join([title, *(f"{key + ':':<12}{text}" for key, text in _lines(fitted))]))


def _lines(fitted: Fitted) -> Iterator[tuple[str, str]]:
    encoder, members = fitted.encoder, [m for branch in fitted.branches for m in branch.members]
    yield "Terms", listed(fitted.importance, 12)
    if (groups := fitted.roster.groups) is not None and groups.max() + 1 < (groups >= 0).sum():
        origin = "found, of replicates" if fitted.roster.found else "given"
        yield "Groups", f"{groups.max() + 1} groups {origin}; each is held out whole"
    if any(c.treatment for b in fitted.branches for c in b.expansion.encoder.channels):
        yield "Preprocess", "; ".join(branch.variant.preprocessing for branch in fitted.branches)
    if not fitted.is_linear:
        yield "β̂", "the gradient at the typical curve: the model is not linear in the raw curves"
    if encoder.channels:
        penalties = members[0].setting.view.penalties
        damping, settings = fitted.expansion.damping(penalties), []
        for channel, penalty in zip(encoder.channels, penalties, strict=True):
            if channel.linear:
                size = np.count_nonzero(damping[fitted.expansion.slices[channel.name]])
                name = type(channel.basis).__name__
                settings.append(f"{name}, {size} functions, penalty {penalty:g}")
        yield "Basis", "; ".join(dict.fromkeys(settings)) or "second-order terms only"
        counts = [member.setting.count for member in members]
        blend = f", leading a blend of {len(members)} fits with {min(counts)} to {max(counts)}"
        yield "Components", f"{len(fitted.rotations)}{blend if len(members) > 1 else ''}"
    if levels_of(fitted.branches[0].component) != ("none",):
        shares = dict.fromkeys((member.setting.level for member in members), 0.0)
        for member in members:
            shares[member.setting.level] += member.share
        yield "Robustness", ", ".join(f"{level} {share:.0%}" for level, share in shares.items())
    if cv := fitted.validation:
        part = f" of {cv.n_samples} samples" if cv.n_samples < fitted.roster.used.sum() else ""
        errors = f"trimmed MSPE {cv.trimmed_mspe:.4g}, untrimmed {cv.mspe:.4g}"
        regular = np.average((fitted.errors.residuals**2).mean(axis=0), 0, fitted.errors.counts)
        yield "CV error", f"{errors} ({cv.n_folds} folds{part})"
        yield "Expect", f"MSPE {regular:.4g} on new regular samples"
    else:
        yield "CV error", "not cross-validated"
    aside = fitted.roster.labels[fitted.set_aside]
    yield "Set aside", f"{len(aside)}: {listed(aside, _MOST_LABELS)}" if len(aside) else "none"
