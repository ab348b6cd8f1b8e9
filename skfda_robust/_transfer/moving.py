"""Transfer a model: subtract an offset from the curves, then correct the remaining errors."""

import attrs
import numpy as np
from scipy.special import ndtri

from skfda_robust._core.statistics import centre_and_spread
from skfda_robust._curves.outliers import OutlierModel, ScoreModel
from skfda_robust._design.expansion import Expansion
from skfda_robust._inputs.samples import SampleIndex
from skfda_robust._inputs.table import Table
from skfda_robust._model.branch import Branch
from skfda_robust._model.conformal import Errors
from skfda_robust._model.fitted import Fitted, Transfer
from skfda_robust._model.held_out import HeldOut, keys_of, sizes_of
from skfda_robust._model.predicting import Predictor
from skfda_robust._transfer import branches as changing
from skfda_robust._transfer.correction import Correction, Evidence
from skfda_robust._transfer.curves import Change
from skfda_robust._transfer.standards import Standards
from skfda_robust._typing import Array

# The least standard deviation of the noise, in units of the old model's error. The first is for lab
# values. The second is for the old instrument's predictions, which share most of that error with
# the new instrument's.
_LEAST_NOISE_LAB, _LEAST_NOISE_PAIR = 1.0, 0.1
# The old model's residuals are scaled up to match the new errors' quantile at this level.
_LEVEL = 0.9
# For a model from a file of format version 1, each cut-off is raised to at least this multiple of
# the largest distance among the new samples.
_MARGIN = 1.5


def transfer(fitted: Fitted, standards: Standards) -> Fitted:
    """Give the model of the new instrument."""
    changes = _changes(fitted, standards)
    kept = ~np.any(
        [np.zeros(standards.groups.max() + 1), *(c.faulty() for c in changes.values())], axis=0
    )
    kept = kept if kept.sum() > len(kept) / 2 else np.ones_like(kept)
    attempt = _Attempt.of(fitted, standards, changes, kept)
    sound = np.all(
        [own.sound() for own in attempt.evidence[:: 1 + len(attempt.evidence) // 5]], axis=0
    )
    if not sound.all() and sound.sum() > len(sound) / 2:
        kept[kept] = sound
        attempt = _Attempt.of(fitted, standards, changes, kept)
    return attempt.model()


def _changes(fitted: Fitted, standards: Standards) -> dict[str, Change]:
    def raw(name: str, table: Table | None) -> Array | None:
        return None if table is None else standards.by_group(fitted.encoder.raw(name, table))

    variations = fitted.outliers.variations if isinstance(fitted.outliers, OutlierModel) else {}
    return {
        name: Change(
            variation,
            standards.by_group(fitted.encoder.raw(name, standards.new)),
            raw(name, standards.old),
        )
        for name, variation in variations.items()
    }


@attrs.frozen(eq=False)
class _Attempt:
    """A transfer from the `kept` samples: the shifted `branches`, and each response's evidence."""

    fitted: Fitted
    standards: Standards
    kept: Array
    changes: dict[str, Change]
    offsets: dict[str, Array]
    branches: tuple[Branch, ...]
    targets: Array
    expansion: Expansion
    directions: Array
    columns: Array
    centre: Array
    evidence: list[Evidence]

    @classmethod
    def of(
        cls, fitted: Fitted, standards: Standards, changes: dict[str, Change], kept: Array
    ) -> "_Attempt":
        changes, unit = (
            {name: change.take(kept) for name, change in changes.items()},
            fitted.errors.scale,
        )
        offsets = {name: change.offset() for name, change in changes.items()}
        offsets = offsets or _plain_offsets(fitted, standards, kept)
        branches = tuple(changing.shifted(branch, offsets) for branch in fitted.branches)
        # The targets are the lab values or, without them, the old instrument's predictions.
        targets = standards.y
        if targets is None:
            assert standards.old is not None
            targets = fitted.predictions(standards.old)
        predicted = standards.by_group(Predictor(branches).predict(standards.new))[kept]
        residuals = standards.by_group(targets)[kept] - predicted
        variations = {name: change.variation for name, change in changes.items()}
        expansion = changing.plain_expansion(branches[0].expansion.encoder, variations)
        columns = standards.by_group(expansion.expand(expansion.encoder.encode(standards.new)))[
            kept
        ]
        directions = changing.directions(expansion, variations, columns)
        kernels = directions @ (columns - columns.mean(axis=0)).T
        centre, spread = _response_range(fitted, targets)
        least_noise = _LEAST_NOISE_PAIR if standards.y is None else _LEAST_NOISE_LAB
        unchanged = bool(changes) and all(change.is_nil for change in changes.values())
        evidence = [
            Evidence(r / u, (p - c) / u, kernels, max(s / u, 1), least_noise, unchanged)
            for r, p, c, s, u in zip(residuals.T, predicted.T, centre, spread, unit, strict=True)
        ]
        parts = offsets, branches, targets, expansion, directions, columns, centre, evidence
        return cls(fitted, standards, kept, changes, *parts)

    def model(self) -> Fitted:
        """Apply the corrections, and compute the new model's figures from the standards."""
        fitted, standards = self.fitted, self.standards
        corrections = [own.correction() for own in self.evidence]
        branches, n = self._corrected(corrections), len(standards.new)
        encoder, kept = branches[0].expansion.encoder, self.kept[standards.groups]
        sizes = sizes_of(encoder, standards.new)
        renamed = {
            own.label: own.key for b in fitted.branches for own in b.expansion.encoder.additives
        }
        predicted, slopes = (
            self._held_out(branches, corrections),
            np.array([c.slope for c in corrections]),
        )
        return attrs.evolve(
            fitted,
            branches=branches,
            importance={renamed.get(k, k): share for k, share in fitted.importance.items()},
            case_weights=kept.astype(float),
            samples=SampleIndex(standards.labels, np.ones(n), standards.groups, found=True),
            repaired=None,
            discounts=None,
            gap_model=fitted.gaps and fitted.gaps.shifted(self.offsets),
            feature_names=None,
            errors=self._errors(corrections),
            held_out=HeldOut(
                self.targets, predicted, keys_of(encoder, sizes, standards.new), sizes
            ),
            outlier_model=self._outliers(),
            transfer=Transfer(
                standards.axes, standards.y is not None, standards.old is not None, 1 + slopes
            ),
        )

    def _corrected(self, corrections: list[Correction]) -> tuple[Branch, ...]:
        unit, slopes = self.fitted.errors.scale, np.array([own.slope for own in corrections])
        coefficients = np.array([np.tensordot(c.heights, self.directions, 2) for c in corrections])
        coefficients[:, 0] = [own.bias for own in corrections] - coefficients @ self.columns.mean(
            axis=0
        )
        coefficients *= unit[:, None]
        coefficients[:, 0] -= slopes * self.centre
        return changing.corrected(self.branches, 1 + slopes, self.expansion, coefficients)

    def _held_out(self, branches: tuple[Branch, ...], corrections: list[Correction]) -> Array:
        """Give leave-one-out predictions. Standards that were set aside are not in the fit."""
        standards = self.standards
        predicted = Predictor(branches).predict(standards.new)
        misses = standards.by_group(self.targets - predicted)
        unseen = np.transpose([own.held_out for own in corrections]) * self.fitted.errors.scale
        shift = np.zeros(misses.shape)
        shift[self.kept] = misses[self.kept] - unseen if self.kept.sum() > 1 else np.nan
        return predicted + shift[standards.groups]

    def _errors(self, corrections: list[Correction]) -> Errors:
        """Scale up the old errors. Without lab values, the old model's error is added too."""
        errors, standards = self.fitted.errors, self.standards
        besides = float(standards.y is None)
        reach = np.array([own.quantile(_LEVEL, besides) for own in corrections])
        factors = np.maximum(reach / ndtri((1 + _LEVEL) / 2), 1)
        return attrs.evolve(
            errors, residuals=errors.residuals * factors[:, None], scale=errors.scale * factors
        )

    def _outliers(self) -> OutlierModel | ScoreModel:
        outliers = self.fitted.outliers
        if isinstance(outliers, OutlierModel):
            variations = {
                name: own.moved_variation(self.offsets[name]) for name, own in self.changes.items()
            }
            return attrs.evolve(
                outliers, variations=variations, rows=np.zeros(0, dtype=int), held=np.zeros((3, 0))
            )
        columns = self.branches[0].columns(self.standards.new)[self.kept[self.standards.groups]]
        score, orthogonal = (_MARGIN * own.max() for own in outliers.measure(columns))
        return attrs.evolve(
            outliers,
            score_cutoff=max(outliers.score_cutoff, float(score)),
            orthogonal_cutoff=max(outliers.orthogonal_cutoff, float(orthogonal)),
        )


def _plain_offsets(fitted: Fitted, standards: Standards, kept: Array) -> dict[str, Array]:
    """Give the mean differences as offsets, for a model that has no model of its curves."""
    encoder, offsets = fitted.encoder, {}
    for channel in encoder.channels:
        old = channel.typical if standards.old is None else encoder.raw(channel.name, standards.old)
        differences = standards.by_group(encoder.raw(channel.name, standards.new) - old)
        offsets[channel.name] = differences[kept].mean(axis=0)
    return offsets


def _response_range(fitted: Fitted, targets: Array) -> tuple[Array, Array]:
    """Give the centre and the spread (q,) of the response, from all that is known of it."""
    known = targets if fitted.held_out is None else np.vstack([targets, fitted.held_out.observed])
    return centre_and_spread(known.T, np.ones(len(known)))
